# Holds everything that differs between operating systems and compilers: the clock, the system calls that write a trace
# file, and four compiler built-ins. Three small helpers at the end build on them.

from libc.stdint cimport int64_t, uint64_t

cdef extern from * nogil:
    """
    #include <fcntl.h>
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
      #define sdtn_create(path) _open(path, _O_WRONLY | _O_CREAT | _O_TRUNC | _O_BINARY | _O_NOINHERIT, 0600)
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
      #define sdtn_create(path) open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666)
      #define sdtn_close close
      #define sdtn_process_id getpid
    #endif

    #if defined(__GNUC__) || defined(__clang__)
      /* Without the empty statement, GCC drops every call of a function that does nothing but prefetch. */
      #define sdtn_prefetch(address) do { __builtin_prefetch(address); __asm__ __volatile__(""); } while (0)
      #define sdtn_lowest_bit __builtin_ctzll
      static __attribute__((cold, noinline, unused)) void sdtn_mark_cold(void) { __asm__ __volatile__(""); }
      static inline int64_t sdtn_scaled(uint64_t a, uint64_t b, uint64_t c, int64_t* left) {
          uint64_t quotient = (uint64_t)((unsigned __int128)a * b / c);
          *left = (int64_t)(a * b - quotient * c);
          return (int64_t)quotient;
      }
    #else
      #include <intrin.h>
      #define sdtn_prefetch(address) ((void)(address))
      #define sdtn_mark_cold() ((void)0)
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
    int64_t nanoseconds "sdtn_nanoseconds"()  # Reads a monotonic clock.
    # Opens an empty file for writing, and returns its descriptor, or -1.
    int create_file "sdtn_create"(const char* path)
    # These three are the system's write, close and getpid. `file` is a file descriptor.
    Py_ssize_t write_file "sdtn_write"(int file, const void* bytes, size_t count)
    int close_file "sdtn_close"(int file)
    int64_t process_id "sdtn_process_id"()
    void prefetch "sdtn_prefetch"(const void* address)  # Asks the processor to load the address into its cache.
    # Marks the calling code as rarely run. A function that only sets things up begins with this call, and then compiles
    # faster and to smaller code.
    void mark_cold "sdtn_mark_cold"()
    int lowest_bit "sdtn_lowest_bit"(uint64_t bits)  # Returns the index of the lowest set bit. `bits` must not be 0.
    # Returns a * b // c and writes the remainder, with a 128-bit product. The arithmetic is unsigned, so it requires
    # a >= 0, b >= 0 and c > 0. The quotient must fit an int64.
    int64_t scaled_widely "sdtn_scaled"(int64_t a, int64_t b, int64_t c, int64_t* remainder)


cdef inline double now() noexcept nogil:
    """Returns the time on a monotonic clock, in seconds."""
    return 1e-9 * nanoseconds()


cdef inline int64_t quotient(int64_t a, int64_t b) noexcept nogil:
    """Returns a // b, for a >= 0 and b > 0.

    For an `a` below 2**52, dividing doubles gives the same result, and is several times faster on some processors.
    """
    return <int64_t>(<double>a / <double>b) if a < (<int64_t>1 << 52) else a // b


cdef inline int64_t scaled(int64_t a, int64_t b, int64_t c, int64_t* remainder) noexcept nogil:
    """Returns a * b // c and writes the remainder, even if a * b needs more than 64 bits.

    Requires 0 <= a <= c, b >= 0 and c > 0. The result is then at most b.
    """
    # The limit is half of what an int64 holds, which leaves a margin for the rounding of the doubles.
    if <double>a * <double>b > 2.0 ** 62:
        return scaled_widely(a, b, c, remainder)
    cdef int64_t result = quotient(a * b, c)
    remainder[0] = a * b - result * c
    return result
