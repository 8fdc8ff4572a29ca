# Set-up that scripts/start and scripts/test share. Source it from the project's root.

# Debian and Ubuntu names. Qt and OpenGL load these when a window opens.
WINDOW_PACKAGES=(
    libgl1-mesa-dri libglx-mesa0 libegl1 libgl1 libglu1-mesa libopengl0
    libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1
    libxcb-randr0 libxcb-render-util0 libxcb-shape0 libxcb-xinerama0 libdbus-1-3
    libfontconfig1 fonts-dejavu-core
)

has_screen() {
    [[ $(uname) != Linux || -n ${DISPLAY:-}${WAYLAND_DISPLAY:-} ]]
}

# Install the system packages that are missing, or name them if we are not root.
require_packages() {
    [[ $(uname) == Linux ]] || return 0
    if ! command -v dpkg-query >/dev/null; then
        echo "If no window opens, install your system's equivalents of: $*" >&2
        return 0
    fi
    local package missing=()
    for package in "$@"; do
        [[ $(dpkg-query -W -f='${Status}' "$package" 2>/dev/null) == *"ok installed"* ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    if ((EUID != 0)); then
        echo "System packages are missing. Run: sudo apt-get install ${missing[*]}" >&2
        return 1
    fi
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "${missing[@]}" >/dev/null
}

find_python() {
    local python
    for python in ${PYTHON:+"$PYTHON"} python3 python3.13 python3.12 python3.11 python; do
        if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$python"
            return
        fi
    done
    echo "Python 3.11 or later is needed. Install it, or set PYTHON to its path." >&2
    return 1
}

# Put the environment in folder $1 first on PATH. The other arguments go to pip, which
# runs again only when they or pyproject.toml change.
use_environment() {
    local folder=$PWD/$1 python wanted
    shift
    wanted="$folder $* $(cksum <pyproject.toml)"
    python=$(find_python)
    [[ -f $folder/installed ]] || "$python" -m venv "$folder"
    export VIRTUAL_ENV=$folder PATH=$folder/bin:$folder/Scripts:$PATH
    if [[ $(cat "$folder/installed" 2>/dev/null) != "$wanted" ]]; then
        echo "Installing into $folder; this takes a few minutes." >&2
        python -m pip install --quiet 'pip>=25.1' # The first to know --group.
        python -m pip install --quiet "$@"
        echo "$wanted" >"$folder/installed"
    fi
}
