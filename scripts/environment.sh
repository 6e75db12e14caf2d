# Sourced by the other scripts. `use_environment [EXTRA [FOLDER]]` makes .venv if need be, installs the project
# into it and puts it first on PATH. It installs again only if pyproject.toml has changed or the checkout moved.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

find_python() {
  for candidate in ${PYTHON:-python3 python3.11 python3.12 python3.13 python3.14 python}; do
    if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
      echo "$candidate"
      return
    fi
  done
  echo "bidcredit needs Python 3.11 or later. Install it, or name it in PYTHON." >&2
  return 2
}

# Of pip's many lines, those that it then spends time on. Its errors go to standard error, and so pass by.
tell_progress() {
  local line
  while IFS= read -r line; do
    case "$line" in
      *Downloading*" MB)")
        line=${line##*/} && line=${line##*Downloading }
        echo "  Fetching ${line%%-*} (${line##*(}"
        ;;
      "Installing collected packages"*) echo "  Unpacking the libraries" ;;
    esac
  done
}

use_environment() {
  local venv="$root/${2:-.venv}" extra=${1:-} python wanted
  local stamp="$venv/installed${extra:+-$extra}"
  wanted="$root $(cksum <"$root/pyproject.toml")"
  if [ "$(cat "$stamp" 2>/dev/null)" != "$wanted" ]; then
    python=$(find_python)
    echo "Installing bidcredit into $venv. The first time, its libraries take a minute or more to fetch." >&2
    "$python" -m venv "$venv" >&2
    (cd "$root" && BIDCREDIT_INTERPRETED=1 "$venv/bin/python" -m pip install --progress-bar off \
      --disable-pip-version-check --editable ".${extra:+[$extra]}" | tell_progress >&2)
    echo "$wanted" >"$stamp"
  fi
  PATH="$venv/bin:$PATH"
  # The extras have the compiler. The demo has no need of speed, and starts a minute sooner without it.
  if [ -n "$extra" ]; then
    python "$root/scripts/compile.py" >&2 || echo "Going on with the ledger interpreted, which is slower." >&2
  fi
}
