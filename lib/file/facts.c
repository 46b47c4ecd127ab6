#include "file/facts.h"

#include <stdarg.h>
#include <stdio.h>

bool pv_file_fail(pv_file_error *error, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    // NOLINTNEXTLINE(clang-analyzer-valist.Uninitialized): started on the line above
    vsnprintf(error->text, sizeof error->text, format, arguments);
    va_end(arguments);
    return false;
}
