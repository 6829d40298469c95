#!/bin/sh
# Make a virtual environment in which dspkit runs on Debian's PETSc.
# Usage: sh environment.sh [FOLDER]   (default .venv-petsc)
set -eu
folder=${1:-.venv-petsc}
project=$(cd "$(dirname "$0")/../.." && pwd)
packages="python3-venv python3-petsc4py-real python3-mpi4py openmpi-bin"

if [ "$(dpkg-query -W -f '${db:Status-Status}\n' $packages 2>/dev/null | grep -cx installed)" != 4 ]; then
    [ "$(id -u)" = 0 ] && sudo= || sudo=sudo
    $sudo apt-get update -q
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -qy --no-install-recommends $packages
fi

# Debian's petsc4py is built for Debian's Python and NumPy, and lives outside the usual path.
/usr/bin/python3 -m venv --system-site-packages "$folder"
site=$("$folder/bin/python" -c "import sysconfig; print(sysconfig.get_path('purelib'))")
ls -d /usr/lib/petscdir/petsc*/*-real/lib/python3/dist-packages | tail -n 1 > "$site/petsc.pth"
numpy=$(/usr/bin/python3 -c "import numpy; print(numpy.__version__)")
"$folder/bin/python" -m pip install -q "numpy==$numpy" pytest hypothesis -e "$project"
"$folder/bin/python" -c "import petsc4py.PETSc, mpi4py"
echo "Ready: mpiexec -n 2 $folder/bin/dspkit solve lc:dim=3 --backend petsc"
