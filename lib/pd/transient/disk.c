// NOLINTNEXTLINE(bugprone-reserved-identifier): how to ask for POSIX's functions
#define _XOPEN_SOURCE 700

#include "pd/transient/disk.h"

#include <errno.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define DRAFT_SUFFIX ".part"

enum { DRAFT_ROOM = PV_PATH_ROOM + sizeof DRAFT_SUFFIX };

#ifdef _WIN32
#include <windows.h>

// Windows' narrow functions would take a name to be in the user's code page.
typedef struct {
    wchar_t text[DRAFT_ROOM];
} wide_name;

static wide_name widened(const char *path) {
    wide_name name;
    if (!MultiByteToWideChar(CP_UTF8, 0, path, -1, name.text, DRAFT_ROOM))
        name.text[0] = 0;
    return name;
}

static FILE *open_file(const char *path, bool writing) {
    return _wfopen(widened(path).text, writing ? L"wb" : L"rb");
}

static void discard(const char *path) {
    DeleteFileW(widened(path).text);
}

static const char *check_target(const char *path) {
    const DWORD kind = GetFileAttributesW(widened(path).text);
    return kind == INVALID_FILE_ATTRIBUTES   ? NULL
           : kind & FILE_ATTRIBUTE_DIRECTORY ? "not an ordinary file"
           : kind & FILE_ATTRIBUTE_READONLY  ? strerror(EACCES)
                                             : NULL;
}

static const char *replace(const char *draft, const char *path) {
    const bool moved =
        MoveFileExW(widened(draft).text, widened(path).text, MOVEFILE_REPLACE_EXISTING);
    return moved ? NULL : "the file cannot be replaced; another program may have it open";
}
#else
#include <sys/stat.h>
#include <unistd.h>

static FILE *open_file(const char *path, bool writing) {
    return fopen(path, writing ? "wb" : "rb");
}

static void discard(const char *path) {
    remove(path);
}

// Renaming would overwrite a link, a device or a read-only file, where writing would not.
static const char *check_target(char *path) {
    struct stat target;
    if (stat(path, &target) != 0)
        return NULL;
    if (!S_ISREG(target.st_mode))
        return "not an ordinary file";
    char *real = access(path, W_OK) == 0 ? realpath(path, NULL) : NULL;
    if (!real)
        return strerror(errno);
    const bool fits = snprintf(path, PV_PATH_ROOM, "%s", real) < PV_PATH_ROOM;
    free(real);
    return fits ? NULL : "the path is too long";
}

static const char *replace(const char *draft, const char *path) {
    struct stat target;
    if (stat(path, &target) == 0)
        chmod(draft, target.st_mode);
    return rename(draft, path) == 0 ? NULL : strerror(errno);
}
#endif

const char *pv_disk_load(const char *path, char *bytes, size_t *size) {
    FILE *file = open_file(path, false);
    if (!file)
        return strerror(errno);
    *size = fread(bytes, 1, *size, file);
    const char *failure = ferror(file) ? strerror(errno) : NULL;
    fclose(file);
    return failure;
}

const char *pv_disk_save(char path[PV_PATH_ROOM], const char *bytes, size_t size) {
    char draft[DRAFT_ROOM];
    const char *failure = check_target(path);
    if (failure)
        return failure;
    snprintf(draft, sizeof draft, "%s" DRAFT_SUFFIX, path);
    FILE *file = open_file(draft, true);
    if (!file)
        return strerror(errno);
    const bool written = fwrite(bytes, 1, size, file) == size;
    failure = fclose(file) == 0 && written ? replace(draft, path) : strerror(errno);
    if (failure)
        discard(draft);
    return failure;
}
