"""How cells get computed: in memory, on threads, on a cluster, or from a queue."""
