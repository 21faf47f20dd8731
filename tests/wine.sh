#!/usr/bin/env bash
# Runs pytest, with the arguments given, in Windows Python under Wine. It needs x86-64 Linux and micromamba.
# On Debian and Ubuntu it installs Wine itself. All else goes in WINE_HOME, which takes 2 GB and is used again.
set -euo pipefail
cd "$(dirname "$0")/.."

home=${WINE_HOME:-${XDG_CACHE_HOME:-$HOME/.cache}/valueadded-wine}
version=${WINDOWS_PYTHON:-3.11}
drive=$home/prefix/drive_c
# Wine's own C runtime lacks functions that NumPy calls, so Microsoft's is preferred. Nothing needs .NET or HTML.
export WINEPREFIX=$home/prefix WINEDEBUG=-all WINEDLLOVERRIDES='ucrtbase=n,b;mscoree,mshtml='
export WINEPATH="C:\\python$version;C:\\python$version\\Library\\bin"
# The code page is then 1252, as it is for users in the US and England.
export LANG=en_US.UTF-8 LC_ALL=C.UTF-8 OPENBLAS_NUM_THREADS=1
# The tests start many processes, and each would compile every library again.
unset PYTHONDONTWRITEBYTECODE

command -v micromamba > /dev/null || { echo "Install micromamba, which fetches Python for Windows." >&2; exit 2; }
find_wine() { PATH=$PATH:/usr/lib/wine command -v wine64 wine | head -n 1 | grep .; }
if ! find_wine > /dev/null || ! command -v ld > /dev/null; then
  as_root=()
  [ "$(id -u)" = 0 ] || as_root=(sudo)
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends wine64 binutils
fi
loader=$(find_wine)
# Wine 8 cannot give a program a Linux file as a standard stream, so it gets pipes.
windows() { "$loader" "$@" < /dev/null 2>&1 | cat; }

if ! [ -f "$drive/windows/system32/bcryptprimitives.dll" ]; then
  mkdir -p "$home"
  windows wineboot --init > /dev/null
  windows winecfg -v win10
  # Wheels that are written in Rust get random numbers from a library that Wine 8 lacks. This one passes the call on.
  if ! [ -f "$drive/windows/system32/bcryptprimitives.dll" ]; then
    echo 'LIBRARY bcryptprimitives.dll EXPORTS ProcessPrng = advapi32.SystemFunction036' > "$home/forward.def"
    ld -m i386pep --shared --entry 0 "$home/forward.def" -o "$drive/windows/system32/bcryptprimitives.dll"
  fi
fi

if ! [ -f "$drive/venv$version/Scripts/ucrtbase.dll" ]; then
  echo "Installing Python $version for Windows in $home."
  rm -rf "$drive/python$version" "$drive/venv$version"
  CONDA_PKGS_DIRS=$home/downloads micromamba create --quiet --yes --root-prefix "$home/downloads" --platform win-64 \
    --prefix "$drive/python$version" --override-channels --channel conda-forge "python=$version" ucrt vc14_runtime
  # From 3.12, Python copies files and names the system with calls that Wine 8 lacks. Without them, it does as 3.11 does.
  echo 'import sys, _winapi; vars(_winapi).pop("CopyFile2", None); sys.modules["_wmi"] = None' \
    > "$drive/python$version/Lib/sitecustomize.py"
  windows "C:\\python$version\\python.exe" -m venv --without-pip "C:\\venv$version"
  cp "$drive/python$version/ucrtbase.dll" "$drive/venv$version/Scripts/"
fi

# The files as they are now, committed or not, with the line ends that Git for Windows gives them.
rm -rf "$drive/valueadded" "$home/index"
GIT_INDEX_FILE=$home/index git add --all
GIT_INDEX_FILE=$home/index git -c core.autocrlf=true checkout-index --all --prefix="$drive/valueadded/"

# uv on Linux unpacks Windows wheels in seconds, where pip under Wine takes many minutes.
packages=$drive/venv$version/Lib/site-packages
uv pip install --quiet --target "$packages" --python-platform windows --python-version "$version" --only-binary :all: \
  --constraint constraints.txt --requirement pyproject.toml --extra quick-test --extra dask
printf '%s\n' 'C:\valueadded' > "$packages/valueadded.pth"

cd "$drive/valueadded"
windows "C:\\venv$version\\Scripts\\python.exe" -m pytest "$@"
