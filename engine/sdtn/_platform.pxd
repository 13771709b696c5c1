# All that differs between systems and compilers: the clock, the trace's file calls, and four built-ins.

from libc.stdint cimport int64_t, uint64_t

cdef extern from * nogil:
    """
    #include <stdint.h>
    #ifdef _WIN32
      #include <io.h>
      #include <process.h>
      /* Declared here, since the macros of windows.h would reach every module that embeds the engine. */
      union _LARGE_INTEGER;
      #ifdef __cplusplus
      extern "C" {
      #endif
      __declspec(dllimport) int __stdcall QueryPerformanceCounter(union _LARGE_INTEGER* ticks);
      __declspec(dllimport) int __stdcall QueryPerformanceFrequency(union _LARGE_INTEGER* rate);
      #ifdef __cplusplus
      }
      #endif
      static inline int64_t sdtn_nanoseconds(void) {
          int64_t ticks, rate;
          QueryPerformanceCounter((union _LARGE_INTEGER*)(void*)&ticks);
          QueryPerformanceFrequency((union _LARGE_INTEGER*)(void*)&rate);
          return ticks / rate * 1000000000 + ticks % rate * 1000000000 / rate;
      }
      #define sdtn_write(file, bytes, count) _write(file, bytes, (unsigned int)(count))
      #define sdtn_close _close
      #define sdtn_process_id _getpid
    #else
      #include <time.h>
      #include <unistd.h>
      static inline int64_t sdtn_nanoseconds(void) {
          struct timespec reading;
          clock_gettime(CLOCK_MONOTONIC, &reading);
          return reading.tv_sec * (int64_t)1000000000 + reading.tv_nsec;
      }
      #define sdtn_write write
      #define sdtn_close close
      #define sdtn_process_id getpid
    #endif

    #if defined(__GNUC__) || defined(__clang__)
      /* Without the empty statement, GCC drops every call of a function that does nothing but prefetch. */
      #define sdtn_prefetch(address) do { __builtin_prefetch(address); __asm__ __volatile__(""); } while (0)
      #define sdtn_lowest_bit __builtin_ctzll
      static __attribute__((cold, noinline, unused)) void sdtn_seldom(void) { __asm__ __volatile__(""); }
      static inline int64_t sdtn_scaled(uint64_t a, uint64_t b, uint64_t c, int64_t* left) {
          uint64_t quotient = (uint64_t)((unsigned __int128)a * b / c);
          *left = (int64_t)(a * b - quotient * c);
          return (int64_t)quotient;
      }
    #else
      #include <intrin.h>
      #define sdtn_prefetch(address) ((void)(address))
      #define sdtn_seldom() ((void)0)
      static inline int sdtn_lowest_bit(uint64_t bits) {
          unsigned long place;
          _BitScanForward64(&place, bits);
          return (int)place;
      }
      static inline int64_t sdtn_scaled(uint64_t a, uint64_t b, uint64_t c, int64_t* left) {
          uint64_t high, low = _umul128(a, b, &high);
          return (int64_t)_udiv128(high, low, c, (uint64_t*)left);
      }
    #endif
    """
    int64_t nanoseconds "sdtn_nanoseconds"()  # on a clock that never goes back
    Py_ssize_t write_file "sdtn_write"(int file, const void* bytes, size_t count)
    int close_file "sdtn_close"(int file)
    int64_t process_id "sdtn_process_id"()
    void prefetch "sdtn_prefetch"(const void* address)
    void seldom "sdtn_seldom"()  # begins a function that only sets things up, which then compiles sooner and smaller
    int lowest_bit "sdtn_lowest_bit"(uint64_t bits)  # which must not be 0
    int64_t scaled_widely "sdtn_scaled"(int64_t a, int64_t b, int64_t c, int64_t* left)


cdef inline double now() noexcept nogil:
    """In seconds."""
    return 1e-9 * nanoseconds()


cdef inline int64_t quotient(int64_t a, int64_t b) noexcept nogil:
    """Of positive numbers. Below 2**52 a double gives the same, several times sooner on some processors."""
    return <int64_t>(<double>a / <double>b) if a < (<int64_t>1 << 52) else a // b


cdef inline int64_t scaled(int64_t a, int64_t b, int64_t c, int64_t* left) noexcept nogil:
    """a * b // c and its remainder, for 0 <= a <= c."""
    if <double>a * <double>b > 2.0 ** 62:
        return scaled_widely(a, b, c, left)
    cdef int64_t whole = quotient(a * b, c)
    left[0] = a * b - whole * c
    return whole
