name: memory-fewest
description: The memory study with one pilot for each stream and symbol.
extends: memory.yaml
sweep:
  link.pilots.overhead: [0.8 %]
receivers: # These would have fewer equations than weights.
  learned: null
  learned short memory: null
claims:
  - {receiver: classical memory, beats: classical}
  - {receiver: classical, beats: learned long memory}
  - {receiver: classical memory, beats: learned long memory}
