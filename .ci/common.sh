# What the scripts of this folder share. They source it, and then stand in the checkout.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
root=$PWD
python=$root/.venv/bin/python

# Installs Debian's packages, unless they are all there.
debian() {
    if [ "$(dpkg-query -W -f '${db:Status-Status}\n' "$@" 2>/dev/null | grep -cx installed)" != $# ]; then
        flock /tmp/fastlsm-apt.lock sh -c \
            'apt-get update -qq && apt-get install -y -qq --no-install-recommends "$@"' apt "$@"
    fi
}

# Usage: conda_python FOLDER VERSION [OPTION ...]
conda_python() {
    micromamba create --quiet --yes --channel conda-forge --override-channels \
        --prefix "$1" "python=$2" "${@:3}"
}

requirements() { "$python" "$root/.ci/requirements.py" "$@"; }

# Installs wheels for the Python 3.13 of another platform. Usage: foreign_wheels FOLDER ARGUMENT ...
foreign_wheels() {
    "$python" -m pip install --quiet --no-compile --only-binary :all: --python-version 3.13 \
        --target "$@"
}

# Copies all that the tests read into a folder, where the checkout's package cannot shadow another.
copy_tests() {
    mkdir -p "$1/.ci"
    cp -r "$root"/{tests,bench,docs,examples,pyproject.toml,LICENSE,CITATION.cff,*.md} "$1"
    cp -r "$root/.ci/plugins" "$1/.ci"
}

# Copies all that a build reads, so that it leaves nothing in the checkout.
copy_sources() {
    mkdir -p "$1"
    tar -c -C "$root" --exclude '*.so' --exclude __pycache__ \
        fastlsm setup.py pyproject.toml README.md LICENSE | tar -x -C "$1"
}
