// NOLINTBEGIN(bugprone-reserved-identifier): how to ask for POSIX's functions, and for large files
#define _XOPEN_SOURCE 700
#define _FILE_OFFSET_BITS 64
// NOLINTEND(bugprone-reserved-identifier)

#include "file/disk.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { MOST_DRAFTS = 100 };

#ifdef _WIN32
#include <io.h>
#include <windows.h>

// Windows' narrow functions would take a name to be in the user's code page.
typedef struct {
    wchar_t text[PV_PATH_ROOM];
} wide_name;

static wide_name widened(const char *path) {
    wide_name name;
    if (!MultiByteToWideChar(CP_UTF8, 0, path, -1, name.text, PV_PATH_ROOM))
        name.text[0] = 0;
    return name;
}

pv_file_kind pv_disk_kind(const char *path) {
    const DWORD kind = GetFileAttributesW(widened(path).text);
    return kind == INVALID_FILE_ATTRIBUTES   ? PV_NO_FILE
           : kind & FILE_ATTRIBUTE_DIRECTORY ? PV_ODD_FILE
                                             : PV_ORDINARY_FILE;
}

FILE *pv_disk_open(const char *path, bool writing) {
    return _wfopen(widened(path).text, writing ? L"w+b" : L"rb");
}

bool pv_disk_seek(FILE *file, int64_t offset, int whence) {
    return fseeko64(file, offset, whence) == 0;
}

int64_t pv_disk_tell(FILE *file) {
    return ftello64(file);
}

void pv_disk_discard(const char *path) {
    DeleteFileW(widened(path).text);
}

static bool create_new(const char *path) {
    const int file =
        _wopen(widened(path).text, _O_CREAT | _O_EXCL | _O_WRONLY, _S_IREAD | _S_IWRITE);
    return file >= 0 && _close(file) == 0;
}

static const char *check_old_file(const char *path) {
    return GetFileAttributesW(widened(path).text) & FILE_ATTRIBUTE_READONLY ? strerror(EACCES)
                                                                            : NULL;
}

const char *pv_disk_replace(const char *draft, const char *path) {
    const bool moved =
        MoveFileExW(widened(draft).text, widened(path).text, MOVEFILE_REPLACE_EXISTING);
    return moved ? NULL : "the file cannot be replaced; it may be open, here or in another program";
}
#else
#include <unistd.h>

pv_file_kind pv_disk_kind(const char *path) {
    struct stat facts;
    return stat(path, &facts) != 0  ? PV_NO_FILE
           : S_ISREG(facts.st_mode) ? PV_ORDINARY_FILE
                                    : PV_ODD_FILE;
}

FILE *pv_disk_open(const char *path, bool writing) {
    return fopen(path, writing ? "w+b" : "rb");
}

bool pv_disk_seek(FILE *file, int64_t offset, int whence) {
    return fseeko(file, offset, whence) == 0;
}

int64_t pv_disk_tell(FILE *file) {
    return ftello(file);
}

void pv_disk_discard(const char *path) {
    remove(path);
}

static bool create_new(const char *path) {
    const int file = open(path, O_CREAT | O_EXCL | O_WRONLY, 0666);
    return file >= 0 && close(file) == 0;
}

// Renaming would overwrite a link or a read-only file, where writing would not.
static const char *check_old_file(char *path) {
    char *real = access(path, W_OK) == 0 ? realpath(path, NULL) : NULL;
    if (!real)
        return strerror(errno);
    const bool fits = snprintf(path, PV_PATH_ROOM, "%s", real) < PV_PATH_ROOM;
    free(real);
    return fits ? NULL : "the path is too long";
}

const char *pv_disk_replace(const char *draft, const char *path) {
    struct stat target;
    if (stat(path, &target) == 0)
        chmod(draft, target.st_mode);
    return rename(draft, path) == 0 ? NULL : strerror(errno);
}
#endif

const char *pv_disk_draft(char path[PV_PATH_ROOM], char draft[PV_PATH_ROOM]) {
    const pv_file_kind kind = pv_disk_kind(path);
    const char *failure = kind == PV_ODD_FILE        ? "not an ordinary file"
                          : kind == PV_ORDINARY_FILE ? check_old_file(path)
                                                     : NULL;
    for (int number = 1; !failure; number++) {
        if (snprintf(draft, PV_PATH_ROOM, "%s.%d.part", path, number) >= PV_PATH_ROOM)
            return "the path is too long";
        if (create_new(draft))
            break;
        failure = errno != EEXIST || number == MOST_DRAFTS ? strerror(errno) : NULL;
    }
    return failure;
}

const char *pv_disk_load(const char *path, char *bytes, size_t *size) {
    FILE *file = pv_disk_open(path, false);
    if (!file)
        return strerror(errno);
    *size = fread(bytes, 1, *size, file);
    const char *failure = ferror(file) ? strerror(errno) : NULL;
    fclose(file);
    return failure;
}

const char *pv_disk_save(char path[PV_PATH_ROOM], const char *bytes, size_t size) {
    char draft[PV_PATH_ROOM];
    const char *failure = pv_disk_draft(path, draft);
    if (failure)
        return failure;
    FILE *file = pv_disk_open(draft, true);
    const bool written = file && fwrite(bytes, 1, size, file) == size;
    failure = file && fclose(file) == 0 && written ? pv_disk_replace(draft, path) : strerror(errno);
    if (failure)
        pv_disk_discard(draft);
    return failure;
}
