"""One adapter a rival. `prepare(**arrays)` does the set-up and returns the call to time.

The adapters named numpy_* are baselines that we wrote. The others call the libraries of
requirements.txt, which live in an environment of their own.
"""
