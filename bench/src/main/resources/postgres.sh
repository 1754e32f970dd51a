# Runs a PostgreSQL of its own on a loopback port until its input ends. The first line of input is the password.
# Arguments: the folder of PostgreSQL's programs, the port, and the statements that fill the database.
set -eu
programs=$1 port=$2 statements=$3 server=
folder=$(mktemp -d)
cd "$folder"
trap '[ -z "$server" ] || { kill -INT "$server"; wait "$server"; } || true; rm -rf "$folder"' EXIT
trap 'exit 1' HUP INT TERM

fail() {
  cat log >&2
  exit 1
}

read -r password
printf '%s\n' "$password" >password
"$programs/initdb" --pgdata=data --username=bench --pwfile=password --auth=scram-sha-256 --no-locale --no-sync >log 2>&1 || fail
printf '%s\n' "$statements" | "$programs/postgres" --single -D data -c exit_on_error=on postgres >log 2>&1 || fail
"$programs/postgres" -D data -h 127.0.0.1 -p "$port" -k '' -N 200 >log 2>&1 &
server=$!
until "$programs/pg_isready" --quiet --host=127.0.0.1 --port="$port" --username=bench; do
  kill -0 "$server" 2>/dev/null || fail
  sleep 0.1
done
echo '@ ready'
cat >/dev/null
