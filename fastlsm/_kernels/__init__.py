"""Every hot loop. This package knows nothing of the rest of fastlsm."""
