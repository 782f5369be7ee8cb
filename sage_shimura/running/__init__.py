"""Running work: memory and cores, threads and executors, progress and stopping. Needs no Sage."""
