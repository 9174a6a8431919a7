# What .ci/run needs beside Go and Node. Programs and services that are there already are used.

linter_version=2.15.0
linter=golangci-lint

local_postgres='postgres://postgres@127.0.0.1:5432/test?sslmode=disable'
local_redis='redis://127.0.0.1:6379/0'
export FIELDGRAPH_TEST_POSTGRES=${FIELDGRAPH_TEST_POSTGRES:-$local_postgres}
export FIELDGRAPH_TEST_REDIS=${FIELDGRAPH_TEST_REDIS:-$local_redis}

install_debian() {
  local package missing=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
  done
  if ((${#missing[@]})); then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${missing[@]}"
  fi
}

install_peers() {
  install_debian python3-pymodbus python3-serial python3-serial-asyncio socat mbpoll mosquitto chromium tshark \
    influxdb victoria-metrics python3-aiosmtpd poppler-utils
  command -v gcc >/dev/null || install_debian gcc libc6-dev # For the race detector.
}

# install_linter names a version, which keeps the linter out of go.mod.
install_linter() {
  if [[ $("$linter" version --short 2>/dev/null) != "$linter_version" ]]; then
    GOBIN=$PWD/.tools go install "github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v$linter_version"
    linter=$PWD/.tools/golangci-lint
  fi
}

install_npm() {
  (cd "$1" && npm ci --no-audit --no-fund)
  # Some npm packages ship Go files. Go's tools pass over a folder that is a module of its own.
  echo 'module node_modules' >"$1/node_modules/go.mod"
}

# await repeats a command for up to a minute, and shows the output of its last try.
await() {
  local deadline=$((SECONDS + 60))
  while ((SECONDS < deadline)); do
    "$@" &>/dev/null && return
    sleep 0.2
  done
  "$@"
}

postgres_answers() { psql --no-password "$FIELDGRAPH_TEST_POSTGRES" -c 'SELECT 1'; }

as_postgres() { (cd / && runuser -u postgres -- "$@"); }

# provide_postgres leaves a server at any other URL to whoever named it.
provide_postgres() {
  if [[ $FIELDGRAPH_TEST_POSTGRES != "$local_postgres" ]] || postgres_answers &>/dev/null; then
    return
  fi
  if ! command -v pg_ctlcluster >/dev/null; then
    install_debian postgresql
    # Debian asks for a password over TCP. Only an installation that we have just made is opened up.
    sed -i '1i host test postgres 127.0.0.1/32 trust' /etc/postgresql/*/main/pg_hba.conf
  fi
  local version
  version=$(pg_lsclusters --no-header | awk '$2 == "main" && $3 == 5432 { print $1 }')
  if pg_ctlcluster "$version" main status >/dev/null; then
    pg_ctlcluster --skip-systemctl-redirect "$version" main reload
  else
    pg_ctlcluster --skip-systemctl-redirect "$version" main start
  fi
  await as_postgres psql -c 'SELECT 1'
  as_postgres psql test -c 'SELECT 1' &>/dev/null || as_postgres createdb test
  await postgres_answers
}

redis_answers() { [[ $(redis-cli -u "$FIELDGRAPH_TEST_REDIS" ping) == PONG ]]; }

provide_redis() {
  if [[ $FIELDGRAPH_TEST_REDIS != "$local_redis" ]] || redis_answers &>/dev/null; then
    return
  fi
  install_debian redis-server
  redis_answers &>/dev/null || redis-server --daemonize yes --bind 127.0.0.1 --port 6379 --save '' --dir /var/lib/redis
  await redis_answers
}
