# The C kernel's types and functions. sweep.h explains them.

cdef extern from "sweep.h" nogil:
    enum:
        BLOCK
        STEPS_IN_GROUP
        WIDEST
        SHEAR_TERMS
        LOSS
        LAST_FLOW
        SHEAR_ROWS
    const double NEAR_VAPOUR
    const double HEADROOM

    ctypedef struct Law:
        double first
        double (*cubic)[4]

    ctypedef struct Laws:
        Law share
        Law resistance
        double instant_shear
        const double* shear_gain
        const double* shear_decay

    ctypedef struct Segment:
        const Laws* laws
        double share_factor, resistance_factor, shear_factor
        double impedance, resistance
        double volume, crossing

    ctypedef struct Mixture:
        const double* reflection
        const double* lean
        const double* scale
        const double* factor
        const double* tilt

    ctypedef struct Joint:
        const Law* law
        double before, lean, admittance_after, admittance, factor, reference, kept_at_reference

    ctypedef struct Passage:
        double pressure[1 + BLOCK]
        double high, low

    ctypedef struct Tally:
        double pressure, difference, jump

    ctypedef struct Interior:
        double* high
        double* high_step
        double* low
        double* low_step

    ctypedef struct Nodes:
        double* forward
        double* backward
        double* high
        double* high_time
        double* low
        double* low_time
        const double* vapour_limit
        double* cavity
        double gas
        double time
        double time_step
        double stride
        unsigned char* has_cell
        double* shear

    ctypedef struct Kernel:
        Py_ssize_t (*sweep)(const Segment*, const Mixture*, const Nodes*, Py_ssize_t, Py_ssize_t) noexcept nogil
        void (*before_shear)(const Nodes*, Py_ssize_t, Py_ssize_t) noexcept nogil
        void (*after_shear)(const Segment*, const Segment*, const Nodes*, Py_ssize_t, Py_ssize_t) noexcept nogil
        void (*pass_node)(
            Joint*, const double*, const double*, double*, double*, Py_ssize_t, Passage*
        ) noexcept nogil
        void (*tally)(const double*, const double*, const double*, Py_ssize_t, Tally*) noexcept nogil
        void (*bend)(const double*, Py_ssize_t, double, double*, double*) noexcept nogil
        void (*meet)(const double*, const double*, Py_ssize_t, Py_ssize_t, double, const Interior*) noexcept nogil

    void PREFETCH(const void* address)
    int law_bin(const Law* law, double size)
    double law_at(const Law* law, double x)
    void pass_sample "pass_node_plain"(Joint*, const double*, const double*, double*, double*, Py_ssize_t, Passage*)
    void hold_joint(Joint* joint, double difference)
    double resistance_at(const Segment* segment, double flow)
    double instant_shear(const Segment* segment)
    double* shear_at(const Nodes*, Py_ssize_t node, int row)
    void before_shear "before_shear_plain"(const Nodes*, Py_ssize_t node, Py_ssize_t end)
    void after_shear "after_shear_plain"(const Segment*, const Segment*, const Nodes*, Py_ssize_t node, Py_ssize_t end)
    void remember "remember_plain"(
        const double* gain, const double* decay, const Nodes*, Py_ssize_t node, double flow, double instant,
        double factor
    )
    const Kernel* find_kernel(const char* name)
