"""The live engine's process: the Faust app, its shards and its health, with rebuild and compaction."""
