# Sourced by the launchers: makes .venv on first use, and again when pyproject.toml changes.
# Usage: ensure_environment [EXTRA]. Set PYTHON to choose the interpreter.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=$root/.venv

find_python() {
  local newest candidate
  for newest in 13 14; do  # 3.14 only if there is no other, as motioncapture has no wheel for it
    for candidate in ${PYTHON:-python3 python3.14 python3.13 python3.12 python3.11 python3.10}; do
      if "$candidate" -c "import sys; sys.exit(not (3, 10) <= sys.version_info[:2] <= (3, $newest))" 2>/dev/null; then
        echo "$candidate"
        return
      fi
    done
  done
  echo "error: Python 3.10 to 3.14 is needed; install one, or name it in PYTHON" >&2
  return 2
}

ensure_environment() {
  local extra=${1:-} python
  local stamp=$venv/installed-${extra:-base}.toml
  cmp -s "$root/pyproject.toml" "$stamp" && return
  echo "Setting up $venv (once; a minute or two) ..." >&2
  if [ ! -x "$venv/bin/pip" ]; then
    python=$(find_python)
    "$python" -m venv "$venv" >&2
  fi
  "$venv/bin/python" -m pip install --quiet --disable-pip-version-check --editable "$root${extra:+[$extra]}" >&2
  cp "$root/pyproject.toml" "$stamp"
  cp "$root/pyproject.toml" "$venv/installed-base.toml"
}
