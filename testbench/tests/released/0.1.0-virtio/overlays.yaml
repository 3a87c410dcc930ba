# The keys that came with tunnels and a shell's options.
shell: corundum
host-mtu: 9000
interfaces: 2
dest-width: 6
tunnels: true
vxlan-port: 8472
geneve-port: 6082
