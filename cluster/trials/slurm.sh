#!/usr/bin/env bash
# Run the SLURM recipe on a SLURM of one node, and cancel one of its two jobs mid-run.
# It needs root, Debian's slurmctld, slurmd, slurm-client and munge, and the environment that holds
# fieldarray[jobqueue] on the PATH. Everything runs in namespaces of its own, with loopback alone.
if [[ ${1:-} != --isolated ]]; then
    exec unshare --net --uts --pid --fork --mount-proc --kill-child bash "$0" --isolated
fi
source "$(dirname "$0")/common.sh"
hostname localhost
ip link set lo up
# SLURM resolves no name, not even localhost, unless there is an address other than 127.0.0.1.
ip address add 127.0.0.2/8 dev lo

export SLURM_CONF=$scratch/slurm.conf
cat > "$SLURM_CONF" <<END
ClusterName=trial
SlurmctldHost=localhost
AuthInfo=socket=$scratch/munge.socket
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
MailProg=/bin/true
NodeName=localhost CPUs=2 RealMemory=8192
PartitionName=all Nodes=localhost Default=YES
END
mungekey --create --keyfile "$scratch/munge.key"
start munged munged --foreground --force --key-file "$scratch/munge.key" \
    --socket "$scratch/munge.socket" --pid-file "$scratch/munge.pid" --seed-file "$scratch/seed"
await test -S "$scratch/munge.socket"
start slurmctld slurmctld -D
start slurmd slurmd -D
is_idle() { [[ $(sinfo --noheader --format %t 2> /dev/null) == idle ]]; }
await is_idle

cd "$scratch"
start client timeout 900 python "$recipes/slurm.py" --jobs 2 --cores 1 --memory 2GB \
    --interface lo "$recipes/study.toml" "$store"
client=$!
await has_written 20
scancel --signal KILL --full 1
echo "Killed job 1 after $written chunks."
wait "$client"
unset 'started[-1]'
echo "The study finished, on $(grep -c _slurm_rpc_submit_batch_job slurmctld.log) jobs in all."
compare_with_a_local_run
