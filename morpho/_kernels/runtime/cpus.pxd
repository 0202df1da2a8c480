cdef extern from "runtime/cpus.h" nogil:
    enum:
        MAX_CPUS, MAX_THREADS
    ctypedef struct Cpus:
        pass
    ctypedef struct Places:
        Cpus first, all
    Cpus usable_cpus(const Places *places)
    bint has_cpu(const Cpus *cpus, int cpu)
    void add_cpu(Cpus *cpus, int cpu)
    int count_cpus(const Cpus *cpus)
    void move_to(const Cpus *cpus)
    Cpus pin(int cpu)
