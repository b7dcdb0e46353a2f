#!/usr/bin/env bash
# Run the recipe for several hosts in three network namespaces, and cut one worker off mid-run.
# It needs root, iproute2, and dask and fieldarray on the PATH. The real network is left alone.
source "$(dirname "$0")/common.sh"
net=fieldarray-$$
trap 'finish; for host in head 1 2; do ip netns delete "$net-$host"; done' EXIT

ip netns add "$net-head"
ip -n "$net-head" link add switch up type bridge
ip -n "$net-head" address add 192.0.2.100/24 dev switch
ip -n "$net-head" link set lo up
start scheduler ip netns exec "$net-head" "$recipes/scheduler.sh" 192.0.2.100
for i in 1 2; do
    ip netns add "$net-$i"
    ip -n "$net-head" link add "port$i" up master switch type veth peer eth0 netns "$net-$i"
    ip -n "$net-$i" address add "192.0.2.$i/24" dev eth0
    ip -n "$net-$i" link set eth0 up
    ip -n "$net-$i" link set lo up
    start "worker$i" ip netns exec "$net-$i" "$recipes/worker.sh" 192.0.2.100 1
done
await logged scheduler "Starting worker compute stream" 2

start client ip netns exec "$net-head" timeout 900 \
    fieldarray generate "$recipes/study.toml" "$store" --scheduler tls://192.0.2.100:8786
client=$!
await has_written 100
# No connection is closed: packets just stop. The worker lives on, and still sees the store.
ip -n "$net-head" link set port2 nomaster
echo "Cut worker 2 off after $written chunks."
cut=$SECONDS
wait "$client"
unset 'started[-1]'
echo "The study finished $((SECONDS - cut)) s later."

logged scheduler "Remove worker.*192.0.2.2"
compare_with_a_local_run
