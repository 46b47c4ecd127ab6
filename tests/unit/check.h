// cmocka with the headers it needs, and comparisons of real numbers that say what they saw.
#ifndef PV_TEST_CHECK_H
#define PV_TEST_CHECK_H

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#define TEST(name) static void name(__attribute__((unused)) void **state)

#define assert_below(value, limit) check_below(value, limit, #value, __FILE__, __LINE__)
#define assert_near(value, wanted, tolerance)                                                      \
    check_below(fabs((double)(value) - (wanted)), tolerance, #value " - " #wanted, __FILE__,       \
                __LINE__)

static inline void check_below(double value, double limit, const char *what, const char *file,
                               int line) {
    if (!(value <= limit)) {
        print_error("%s is %g; the limit is %g\n", what, value, limit);
        _fail(file, line);
    }
}

#endif
