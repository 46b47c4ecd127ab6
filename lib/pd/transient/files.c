// `read` and `write`: finding template files as Pd does, and replacing one only by a whole new one.
// NOLINTNEXTLINE(bugprone-reserved-identifier): how to ask for POSIX's functions
#define _XOPEN_SOURCE 700

#include "onset/templates/text.h"
#include "pd/transient/object.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
#include <windows.h>
#else
#include <sys/stat.h>
#include <unistd.h>
#endif

#define DRAFT_SUFFIX ".part"

enum { PATH_ROOM = 2 * MAXPDSTRING };

// Each of the functions below returns NULL, or the reason it failed.

#ifdef _WIN32
static const char *check_target(char *path) {
    (void)path;
    return NULL;
}

static const char *replace(const char *draft, const char *path) {
    wchar_t from[PATH_ROOM], to[PATH_ROOM];
    const bool moved = MultiByteToWideChar(CP_UTF8, 0, draft, -1, from, PATH_ROOM) &&
                       MultiByteToWideChar(CP_UTF8, 0, path, -1, to, PATH_ROOM) &&
                       MoveFileExW(from, to, MOVEFILE_REPLACE_EXISTING);
    return moved ? NULL : "the file cannot be replaced";
}
#else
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
    const bool fits = snprintf(path, PATH_ROOM, "%s", real) < PATH_ROOM;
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

static const char *save(char *path, const char *text, size_t size) {
    char draft[PATH_ROOM + sizeof DRAFT_SUFFIX];
    const char *failure = check_target(path);
    if (failure)
        return failure;
    snprintf(draft, sizeof draft, "%s" DRAFT_SUFFIX, path);
    FILE *file = sys_fopen(draft, "wb");
    if (!file)
        return strerror(errno);
    const bool written = fwrite(text, 1, size, file) == size;
    failure = sys_fclose(file) == 0 && written ? replace(draft, path) : strerror(errno);
    if (failure)
        remove(draft);
    return failure;
}

static const char *write_templates(pv_transient *x, const char *name) {
    char path[PATH_ROOM], *text = malloc(pv_templates_text_room(&x->templates));
    if (!text)
        return "out of memory";
    canvas_makefilename(x->canvas, name, path, MAXPDSTRING);
    const size_t size = pv_templates_format(&x->templates, text);
    const char *failure = strlen(path) >= MAXPDSTRING - 1 ? "the path is too long"
                          : size > PV_LARGEST_TEMPLATE_FILE
                              ? "the file would pass the limit of 1 MB"
                              : save(path, text, size);
    free(text);
    return failure;
}

static const char *read_templates(pv_transient *x, const char *name, pv_template_error *error) {
    char folder[MAXPDSTRING], path[PATH_ROOM], *base;
    const int found = canvas_open(x->canvas, name, "", folder, &base, MAXPDSTRING, 1);
    if (found < 0)
        return "no such file beside the patch or on Pd's path";
    sys_close(found);
    snprintf(path, sizeof path, "%s/%s", folder, base);
    FILE *file = sys_fopen(base == folder ? base : path, "rb");
    if (!file)
        return strerror(errno);
    // One byte past the limit is enough to show that a file is too large.
    char *bytes = malloc(PV_LARGEST_TEMPLATE_FILE + 1);
    const size_t size = bytes ? fread(bytes, 1, PV_LARGEST_TEMPLATE_FILE + 1, file) : 0;
    const char *failure = !bytes ? "out of memory" : ferror(file) ? strerror(errno) : NULL;
    sys_fclose(file);
    if (!failure && !pv_templates_parse(&x->templates, bytes, size, error))
        failure = error->text;
    free(bytes);
    return failure;
}

static const char *check_name(int argc, const t_atom *argv) {
    const bool named = argc == 1 && argv->a_type == A_SYMBOL && *argv->a_w.w_symbol->s_name;
    return named ? NULL : "takes a file's name";
}

void pv_transient_read(pv_transient *x, t_symbol *selector, int argc, t_atom *argv) {
    pv_template_error error;
    const char *failure = check_name(argc, argv);
    if (failure || (failure = read_templates(x, argv->a_w.w_symbol->s_name, &error)))
        pv_refuse(x, PV_TRANSIENT_NAME, selector->s_name, argc, argv, failure);
}

void pv_transient_write(pv_transient *x, t_symbol *selector, int argc, t_atom *argv) {
    const char *failure = check_name(argc, argv);
    if (failure || (failure = write_templates(x, argv->a_w.w_symbol->s_name)))
        pv_refuse(x, PV_TRANSIENT_NAME, selector->s_name, argc, argv, failure);
}
