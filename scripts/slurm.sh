#!/usr/bin/env bash
# A real SLURM on loopback, for tests: the nodes n1 and n2 of three cores and 4000 MB each, with
# job accounting. Jobs in the partition `test` can preempt those in `spare`.
#
#   scripts/slurm.sh run COMMAND...   start it, run the command against it, stop it
#   scripts/slurm.sh start            start it, and print the line that points a shell at it
#   scripts/slurm.sh stop             stop it and remove its files
#   scripts/slurm.sh packages         print the Debian packages that it and its tests need
#
# Its configuration, key, database and state are all in one folder, HEOMDPT_SLURM_STATE, and it has
# five ports of its own from HEOMDPT_SLURM_PORT. HEOMDPT_SLURM_ACCOUNTING=0 leaves accounting out.
set -euo pipefail

packages=(slurmctld slurmd slurmdbd slurm-client slurm-wlm-basic-plugins slurm-wlm-mysql-plugin
    munge libpmix-dev mariadb-server-core mariadb-client-core procps environment-modules)
state=${HEOMDPT_SLURM_STATE:-${TMPDIR:-/tmp}/heomdpt-slurm-$(id -u)}
port=${HEOMDPT_SLURM_PORT:-16817}
accounting=${HEOMDPT_SLURM_ACCOUNTING:-1}
me=$(id -un)
PATH=$PATH:/usr/sbin:/sbin

# Open MPI's ranks must reach each other as on two machines: by TCP, not by shared memory.
exports=("SLURM_CONF=$state/slurm.conf" OMPI_MCA_btl=self,tcp OMPI_MCA_btl_tcp_if_include=lo
    OMPI_MCA_oob_tcp_if_include=lo)

refuse() {
    echo "slurm.sh: $1" >&2
    exit 2
}

check_machine() {
    local file program programs=(munged slurmctld slurmd sbatch ps)
    if [ -n "${SLURM_CONF:-}${SLURM_CONF_SERVER:-}" ] && [ "${SLURM_CONF:-}" != "$state/slurm.conf" ]; then
        refuse "SLURM is already configured here (SLURM_CONF is set), so nothing was started"
    fi
    for file in /etc/slurm{,-llnl}/slurm.conf /usr/local/etc/slurm.conf /run/slurm/conf/slurm.conf; do
        [ ! -e "$file" ] || refuse "SLURM is already configured here ($file), so nothing was started"
    done
    [ "$accounting" = 0 ] || programs+=(slurmdbd mariadbd mariadb mariadb-install-db)
    for program in "${programs[@]}"; do
        command -v "$program" >/dev/null ||
            refuse "$program is missing. On Debian: apt-get install --no-install-recommends ${packages[*]}"
    done
    [ ! -e "$state" ] || refuse "$state exists: if an earlier start left it, run $0 stop"
}

# eventually WHAT COMMAND... repeats the command until it succeeds, for two minutes at most.
eventually() {
    local deadline=$((SECONDS + 120))
    until "${@:2}" >/dev/null 2>&1; do
        if ((SECONDS > deadline)); then
            tail -n 20 "$state"/*.log >&2
            echo "slurm.sh: $1 did not come up" >&2
            return 1
        fi
        sleep 0.3
    done
}

write_configuration() {
    local host node
    host=$(hostname -s)
    cat <<CONF
ClusterName=heomdpt
SlurmctldHost=$host(127.0.0.1)
SlurmctldPort=$port
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=$me
SlurmdUser=$me
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmctldPidFile=$state/slurmctld.pid
SlurmctldLogFile=$state/slurmctld.log
SlurmdSpoolDir=$state/%n/spool
TmpFS=$state/%n
SlurmdPidFile=$state/slurmd.%n.pid
SlurmdLogFile=$state/slurmd.%n.log
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=pmix
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=1000
SchedulerParameters=batch_sched_delay=0,sched_interval=2
PreemptType=preempt/partition_prio
PreemptMode=CANCEL
# Without cgroups, memory limits are enforced by looking once a second.
JobAcctGatherType=jobacct_gather/linux
JobAcctGatherFrequency=task=1
JobAcctGatherParams=OverMemoryKill
KillWait=2
# A busy machine is slow to answer.
MessageTimeout=30
# Tests read the jobs of a run from squeue afterwards.
MinJobAge=86400
SlurmdParameters=config_overrides
CONF
    for node in 1 2; do
        mkdir -p "$state/n$node/spool"
        echo "NodeName=n$node NodeHostname=$host NodeAddr=127.0.0.1 Port=$((port + node))" \
            "CPUs=3 RealMemory=4000"
    done
    echo "PartitionName=test Nodes=ALL MaxTime=60 PriorityTier=2 PreemptMode=OFF Default=YES"
    echo "PartitionName=spare Nodes=ALL MaxTime=60 PriorityTier=1"
}

start_database() {
    local password=$1
    local server=(--no-defaults --user="$me" --datadir="$state/database" --innodb-log-file-size=8M
        --innodb-flush-log-at-trx-commit=0)
    local client=(mariadb --no-defaults --socket="$state/database.socket")
    mariadb-install-db "${server[@]}" --skip-test-db --force >"$state/mariadb-install.log" 2>&1
    mariadbd "${server[@]}" --socket="$state/database.socket" --pid-file="$state/mariadbd.pid" \
        --bind-address=127.0.0.1 --port=$((port + 3)) --skip-name-resolve \
        </dev/null >"$state/mariadbd.log" 2>&1 &
    eventually "the database" "${client[@]}" --execute="select 1"
    "${client[@]}" <<<"grant all on jobs.* to slurm@'127.0.0.1' identified by '$password'"
}

start_accounting() {
    local password
    password=$(od -An -N16 -tx1 /dev/urandom | tr -d ' ')
    start_database "$password"
    install -m 600 /dev/stdin "$state/slurmdbd.conf" <<CONF
SlurmUser=$me
AuthInfo=socket=$state/munge.socket
DbdHost=localhost
DbdAddr=127.0.0.1
DbdPort=$((port + 4))
CommunicationParameters=NoInAddrAny
PidFile=$state/slurmdbd.pid
LogFile=$state/slurmdbd.log
StorageType=accounting_storage/mysql
StorageHost=127.0.0.1
StoragePort=$((port + 3))
StorageUser=slurm
StoragePass=$password
StorageLoc=jobs
CONF
    printf 'AccountingStorage%s\n' Type=accounting_storage/slurmdbd Host=127.0.0.1 \
        Port=$((port + 4)) "Pass=$state/munge.socket" Enforce=limits >>"$SLURM_CONF"
    slurmdbd
    eventually slurmdbd sacctmgr --immediate add cluster heomdpt
    sacctmgr --immediate add account general,optics >/dev/null
    sacctmgr --immediate add user "$me" account=general,optics defaultaccount=general >/dev/null
}

nodes_are_idle() { [ "$(sinfo --noheader --Node --partition=test --format=%t)" = $'idle\nidle' ]; }

# Whatever ends the script from here on also stops the daemons.
start() {
    check_machine
    mkdir -m 755 "$state" "$state/controller"
    touch "$state/made-by-slurm.sh"
    trap stop EXIT
    export "${exports[@]}"
    write_configuration >"$SLURM_CONF"
    (umask 077 && head -c 128 /dev/urandom >"$state/munge.key")
    munged --key-file="$state/munge.key" --socket="$state/munge.socket" \
        --pid-file="$state/munged.pid" --log-file="$state/munged.log" --seed-file="$state/munge.seed"
    [ "$accounting" = 0 ] || start_accounting
    slurmctld
    slurmd -N n1
    slurmd -N n2
    eventually "a node" nodes_are_idle
}

is_ours() {
    [ "$(ps -o comm=,stat= -p "$2" | awk '$2 !~ /Z/ {print $1}')" = "${1%.*}" ]
}

stop() {
    local daemon pid
    [ -O "$state/made-by-slurm.sh" ] || return 0
    export SLURM_CONF=$state/slurm.conf
    if [ -e "$state/slurmctld.pid" ] && timeout 20 scancel --user="$me" 2>/dev/null; then
        for _ in $(seq 100); do
            [ -n "$(squeue --noheader)" ] || break
            sleep 0.2
        done
    fi
    for daemon in slurmd.n1 slurmd.n2 slurmctld slurmdbd mariadbd munged; do
        pid=$(cat "$state/$daemon.pid" 2>/dev/null) || continue
        ! is_ours "$daemon" "$pid" || kill "$pid"
        for _ in $(seq 100); do
            is_ours "$daemon" "$pid" || break
            sleep 0.1
        done
        ! is_ours "$daemon" "$pid" || kill -KILL "$pid"
    done
    rm -rf "$state"
}

case ${1:-} in
start)
    start
    trap - EXIT
    echo "export$(printf ' %q' "${exports[@]}")"
    ;;
stop) stop ;;
packages) echo "${packages[*]}" ;;
run)
    shift
    start
    "$@"
    ;;
*) refuse "usage: $0 run COMMAND... | start | stop | packages" ;;
esac
