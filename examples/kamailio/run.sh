#!/usr/bin/env bash
# Runs Kamailio, PostgreSQL and two MCData servers on loopback. See docs/deployment.md.
set -euo pipefail

usage() {
	echo "usage: $0 start|stop DIR [database|node1|node2|core]..." >&2
	echo "PORT (default 5060) is the core's, and the first of the nine that are used." >&2
	exit 2
}
fail() {
	echo "run.sh: $*" >&2
	exit 1
}

[ $# -ge 2 ] || usage
command=$1 dir=$2
shift 2
here=$(cd "$(dirname "$0")" && pwd)
users=(alice bob carol)
[[ $command =~ ^(start|stop)$ ]] || usage
for part in "$@"; do [[ $part =~ ^(database|node1|node2|core)$ ]] || usage; done
[ "$command" = start ] || [ -e "$dir/port" ] || fail "nothing was started in $dir"
[ -e "$dir/port" ] || [ -z "$(ls -A "$dir" 2>/dev/null)" ] || fail "$dir holds other files; name a new folder"

PATH=$PATH:/usr/sbin:$(printf '%s\n' /usr/lib/postgresql/*/bin | sort -V | tail -1)
for tool in kamailio pg_ctl openssl curl; do
	command -v $tool >/dev/null || fail "$tool is missing: apt-get install kamailio postgresql openssl curl"
done

mkdir -p "$dir"
dir=$(cd "$dir" && pwd)
port=$(cat "$dir/port" 2>/dev/null || echo "${PORT:-5060}")
# Clients reach the core on 127.0.0.1. The servers reach it on this address, and believe only what comes from it.
inner=127.0.0.2
inner_port=$((port + 1)) database_port=$((port + 2))
sip_port() { echo $((port + 3 * $1)); }
content_port() { echo $((port + 3 * $1 + 1)); }
http_port() { echo $((port + 3 * $1 + 2)); }

# PostgreSQL does not run as root.
postgres() (
	cd /
	as=()
	[ "$(id -u)" != 0 ] || as=(setpriv --reuid=nobody --regid=nogroup --clear-groups)
	exec "${as[@]}" pg_ctl -s -D "$dir/database" "$@"
)

base64url() { openssl base64 -A | tr '+/' '-_' | tr -d '='; }

# token stands in for an identity server.
token() {
	local head claims
	head=$(printf '{"alg":"RS256","typ":"JWT"}' | base64url)
	claims=$(printf '{"iss":"https://idms.mcx.example","aud":"mcdata","exp":%d,"scope":"3gpp:mc:data_service","mcdata_id":"sip:%s@mcx.example"}' \
		$(($(date +%s) + 86400)) "$1" | base64url)
	echo "$head.$claims.$(printf %s "$head.$claims" | openssl dgst -sha256 -sign "$dir/issuer.key" | base64url)"
}

# prepare makes what an operator would edit, and so runs only once.
prepare() {
	cp -R "$here/documents" "$here/kamailio.cfg" "$dir"
	sed "s/:8443/:$(content_port 1)/" "$here/site.yaml" >"$dir/site.yaml"
	cat >"$dir/local.cfg" <<-EOF
		#!define CLIENT_SOCKET tcp:127.0.0.1:$port
		#!define CLIENT_UDP_SOCKET udp:127.0.0.1:$port
		#!define SERVER_SOCKET tcp:$inner:$inner_port
		#!define SERVER_UDP_SOCKET udp:$inner:$inner_port
		#!define SERVER_IP "$inner"
		#!define SERVER_PORT $inner_port
		#!define NODES "$dir/nodes.list"
	EOF
	for n in 1 2; do
		echo "1 sip:127.0.0.1:$(sip_port $n);transport=tcp 0 0 socket=tcp:$inner:$inner_port"
	done >"$dir/nodes.list"
	(
		umask 077
		openssl genpkey -quiet -algorithm RSA -out "$dir/issuer.key"
		openssl pkey -in "$dir/issuer.key" -pubout -out "$dir/issuer.pem"
		openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -days 365 -subj /CN=127.0.0.1 \
			-addext subjectAltName=IP:127.0.0.1 -keyout "$dir/tls.key" -out "$dir/tls.pem" 2>/dev/null
		for name in database "${users[@]}"; do openssl rand -hex 16 >"$dir/$name.password"; done
		{
			echo 'event_route[htable:mod-init] {'
			for user in "${users[@]}"; do echo "	\$sht(passwords=>$user) = \"$(cat "$dir/$user.password")\";"; done
			echo '}'
		} >"$dir/subscribers.cfg"
	)
	echo "$port" >"$dir/port"
}

# Each user gets a command that is mcdata-client with that user's flags and secrets.
write_clients() {
	for user in "${users[@]}"; do
		(umask 077 && token "$user" >"$dir/$user.token")
		cat >"$dir/$user" <<-EOF
			#!/bin/sh
			here=\$(dirname "\$0") command=\${1:-help}
			[ \$# = 0 ] || shift
			MCDATA_PASSWORD=\$(cat "\$here/$user.password") MCDATA_TOKEN=\$(cat "\$here/$user.token") \\
			exec "\$here/bin/mcdata-client" "\$command" -site "\$here/site.yaml" -user $user -server 127.0.0.1:$port -tls-ca "\$here/tls.pem" "\$@"
		EOF
		chmod +x "$dir/$user"
	done
}

# runs goes by the command line too, since the number in an old file may be another process's by now.
runs() { [ -s "$dir/$1.pid" ] && grep -qsaF "$dir/" "/proc/$(cat "$dir/$1.pid")/cmdline"; }

launch() {
	local name=$1
	shift
	"$@" </dev/null >>"$dir/$name.log" 2>&1 &
	echo $! >"$dir/$name.pid"
}

await() {
	local name=$1
	shift
	for _ in $(seq 200); do
		sleep 0.1
		runs "$name" || break
		"$@" 2>/dev/null && return
	done
	tail -5 "$dir/$name.log" >&2
	fail "$name did not start; $0 stop $dir ends the rest"
}

start_database() {
	if [ ! -e "$dir/database/PG_VERSION" ]; then
		mkdir -p "$dir/database"
		[ "$(id -u)" != 0 ] || chown nobody "$dir/database" "$dir/database.password"
		postgres init -o "--username=mcdata --auth=scram-sha-256 --pwfile='$dir/database.password' --locale=C --no-sync" ||
			fail "PostgreSQL cannot use $dir; as root, name a folder that others may enter"
	fi
	postgres status >/dev/null || postgres start -l "$dir/database/log" -o "-h 127.0.0.1 -k '' -p $database_port" ||
		fail "the database did not start: see $dir/database/log"
}

start_node() {
	runs "node$1" || PGPASSWORD=$(cat "$dir/database.password") launch "node$1" "$dir/bin/mcdata-server" -site "$dir/site.yaml" \
		-listen "127.0.0.1:$(sip_port "$1")" -next-hop "$inner:$inner_port" -trust $inner \
		-store "postgres://mcdata@127.0.0.1:$database_port/postgres" \
		-files "$dir/files" -content-listen "127.0.0.1:$(content_port "$1")" -tls-cert "$dir/tls.pem" -tls-key "$dir/tls.key" \
		-jwt-keys "$dir/issuer.pem" -jwt-issuer https://idms.mcx.example -jwt-audience mcdata \
		-http "127.0.0.1:$(http_port "$1")"
	await "node$1" curl -sf --noproxy '*' -o /dev/null "http://127.0.0.1:$(http_port "$1")/readyz"
}

start_core() {
	runs core || launch core kamailio -DD -E -m 256 -f "$dir/kamailio.cfg" -Y "$dir" -w "$dir"
	await core bash -c ": </dev/tcp/127.0.0.1/$port"
}

stop_process() {
	if runs "$1"; then
		kill "$(cat "$dir/$1.pid")"
		for _ in $(seq 200); do runs "$1" && sleep 0.1; done
		! runs "$1" || fail "$1 has not ended"
	fi
	rm -f "$dir/$1.pid"
}

if [ "$command" = stop ]; then
	[ $# -gt 0 ] || set -- node1 node2 core database
	for part in "$@"; do
		if [ "$part" != database ]; then
			stop_process "$part"
		elif postgres status >/dev/null 2>&1; then
			postgres stop -m fast
		fi
	done
	exit
fi

[ -e "$dir/port" ] || prepare
if [ $# = 0 ]; then
	[ -e "$dir/bin/mcdata-server" ] || (cd "$here" && go build -o "$dir/bin/" ../mcdata-server ../mcdata-client)
	write_clients
	set -- database node1 node2 core
fi
for part in "$@"; do
	case $part in
	node*) start_node "${part#node}" ;;
	*) "start_$part" ;;
	esac
done
echo "The core is on 127.0.0.1:$port, and the nodes' /metrics on ports $(http_port 1) and $(http_port 2)."
echo "Next: $dir/alice login"
