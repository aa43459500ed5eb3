# Small dense systems of equations. A call to LAPACK would cost more than solving them.

from libc.math cimport fabs


cdef inline bint solve_linear(double* a, double* x, Py_ssize_t n) noexcept nogil:
    """Replace `x` by the solution of a · solution = x, by elimination with partial pivoting. False if singular."""
    cdef Py_ssize_t i, j, k, pivot
    cdef double factor
    for k in range(n):
        pivot = k
        for i in range(k + 1, n):
            if fabs(a[i * n + k]) > fabs(a[pivot * n + k]):
                pivot = i
        if not fabs(a[pivot * n + k]) > 0:
            return False
        if pivot != k:
            x[k], x[pivot] = x[pivot], x[k]
            for j in range(k, n):
                a[k * n + j], a[pivot * n + j] = a[pivot * n + j], a[k * n + j]
        a[k * n + k] = 1 / a[k * n + k]
        for i in range(k + 1, n):
            if a[i * n + k] != 0:
                factor = a[i * n + k] * a[k * n + k]
                x[i] -= factor * x[k]
                for j in range(k + 1, n):
                    a[i * n + j] -= factor * a[k * n + j]
    for k in range(n - 1, -1, -1):
        for j in range(k + 1, n):
            x[k] -= a[k * n + j] * x[j]
        x[k] *= a[k * n + k]
    return True
