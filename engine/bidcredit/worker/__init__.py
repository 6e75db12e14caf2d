"""The live engine's process: the Faust app, its shards and health, and rebuilding and compacting its store."""
