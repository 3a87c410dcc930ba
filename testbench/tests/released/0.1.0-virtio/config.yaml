# The keys that came with the virtio delivery and UDP.
preset: 10g
name: old_card
delivery: virtio
transport: pci
queue-size: 256
mac: 02:11:22:33:44:55
flows: 4
hash-seed: 7
udp: true
