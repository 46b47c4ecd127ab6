// Files by their names in UTF-8. These never use Pd's file functions: on Windows, Pd may have
// another C runtime than ours, and neither can use a FILE or see the errno of the other.
#ifndef PV_DISK_H
#define PV_DISK_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

enum { PV_PATH_ROOM = 4096 };

typedef enum { PV_NO_FILE, PV_ORDINARY_FILE, PV_ODD_FILE } pv_file_kind; // a folder, a pipe
pv_file_kind pv_disk_kind(const char *path);

// As fopen, fseek and ftell, at any size. `writing` empties the file, and allows reading too.
FILE *pv_disk_open(const char *path, bool writing);
bool pv_disk_seek(FILE *file, int64_t offset, int whence);
int64_t pv_disk_tell(FILE *file);
void pv_disk_discard(const char *path);

// The rest return NULL, or the reason they failed.

// A file is replaced only by a whole new one. The first makes an empty file of a new name beside
// it, and rewrites a link in `path` as its target. The second puts that in its place.
const char *pv_disk_draft(char path[PV_PATH_ROOM], char draft[PV_PATH_ROOM]);
const char *pv_disk_replace(const char *draft, const char *path);

// Reads up to *size bytes, and sets *size to how many there were.
const char *pv_disk_load(const char *path, char *bytes, size_t *size);
// By way of a draft.
const char *pv_disk_save(char path[PV_PATH_ROOM], const char *bytes, size_t size);

#endif
