# Sourced after environment.sh. `use_servers` leaves Java, Maven and Valkey or Redis on PATH if it can. Any that
# are missing are installed from conda-forge into .cache/servers, if there is a micromamba. It never fails: the
# demo and the tests say for themselves what they lack.

missing_programs() {
  python -c 'from bidcredit.demo.programs import missing; print(*missing())'
}

# conda-forge's Java brings its own list of certificate authorities, which lacks any that the system has added, as
# for a company's proxy. Maven is given the system's.
trust_as_the_system_does() {
  local bundle
  bundle=$(python -c 'import ssl; print(ssl.get_default_verify_paths().cafile or "")')
  [ -z "$bundle" ] || "$1/env/bin/java" "$root/scripts/TrustStore.java" "$bundle" "$1/authorities.jks"
}

install_servers() {
  local folder=$1 program programs packages=()
  rm -rf "$folder"
  programs=$(missing_programs)
  for program in $programs; do
    case $program in
      java) packages+=("openjdk>=17") ;;
      mvn) packages+=(maven) ;;
      *) packages+=("$program") ;;
    esac
  done
  echo "Installing ${packages[*]} from conda-forge into $folder. This happens once."
  micromamba create --yes --quiet --root-prefix "$folder/downloads" \
    --prefix "$folder/env" --override-channels --channel conda-forge "${packages[@]}" || return
  rm -rf "$folder/downloads"
  if [[ $programs == *java* ]]; then
    trust_as_the_system_does "$folder" || return
  fi
  # Only these go on PATH, and only now, so that an install that was cut short counts for nothing.
  mkdir "$folder/bin"
  for program in $programs; do
    ln -s "$folder/env/bin/$program" "$folder/bin/"
  done
}

use_servers() {
  local folder="$root/.cache/servers"
  PATH="$folder/bin:$PATH"
  if command -v micromamba >/dev/null && [ -n "$(missing_programs)" ]; then
    # micromamba answers Ctrl-C as if it had failed, after which the script would go on.
    trap 'exit 130' INT
    install_servers "$folder" >&2 || echo "Going on without them, since they could not be installed." >&2
    trap - INT
  fi
  if [ -e "$folder/bin/java" ]; then
    # Maven would prefer the Java that this names.
    unset JAVA_HOME
  fi
  if [ -e "$folder/authorities.jks" ]; then
    export JDK_JAVA_OPTIONS="'-Djavax.net.ssl.trustStore=$folder/authorities.jks' ${JDK_JAVA_OPTIONS:-}"
  fi
}
