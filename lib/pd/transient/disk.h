// Whole files, by their names in UTF-8. These never use Pd's file functions: on Windows, Pd may
// have another C runtime than ours, and neither can use a FILE or see the errno of the other.
#ifndef PV_PD_TRANSIENT_DISK_H
#define PV_PD_TRANSIENT_DISK_H

#include <m_pd.h>
#include <stddef.h>

enum { PV_PATH_ROOM = 2 * MAXPDSTRING };

// Both return NULL, or the reason they failed.

// Reads up to *size bytes, and sets *size to how many there were.
const char *pv_disk_load(const char *path, char *bytes, size_t *size);
// A file is replaced only by a whole new one. A link in `path` is rewritten as its target.
const char *pv_disk_save(char path[PV_PATH_ROOM], const char *bytes, size_t size);

#endif
