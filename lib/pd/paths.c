#include "pd/paths.h"

#include <stdlib.h>
#include <string.h>

const char *pv_check_file_name(int argc, const t_atom *argv) {
    const bool named = argc == 1 && argv->a_type == A_SYMBOL && *argv->a_w.w_symbol->s_name;
    return named ? NULL : "takes a file's name";
}

const char *pv_path_in(const char *folder, const char *name, char path[MAXPDSTRING]) {
    const char *home = strncmp(name, "~/", 2) ? NULL : getenv("HOME");
    const int length = home ? snprintf(path, MAXPDSTRING, "%s%s", home, name + 1)
                       : !*folder || sys_isabsolutepath(name)
                           ? snprintf(path, MAXPDSTRING, "%s", name)
                           : snprintf(path, MAXPDSTRING, "%s/%s", folder, name);
    return length < MAXPDSTRING - 1 ? NULL : "the path is too long";
}

const char *pv_path_beside(t_canvas *canvas, const char *name, char path[MAXPDSTRING]) {
    return pv_path_in(canvas_getdir(canvas)->s_name, name, path);
}

bool pv_path_find(t_canvas *canvas, const char *name, char path[PV_PATH_ROOM]) {
    char folder[MAXPDSTRING], *base;
    const int found = canvas_open(canvas, name, "", folder, &base, MAXPDSTRING, 1);
    if (found < 0)
        return false;
    sys_close(found);
    if (base == folder)
        snprintf(path, PV_PATH_ROOM, "%s", base);
    else
        snprintf(path, PV_PATH_ROOM, "%s/%s", folder, base);
    return true;
}

// Whether there is a file at `rest`, so many folders up from `folder`.
static bool is_there(const char *folder, int ups, const char *rest, char path[PV_PATH_ROOM]) {
    int length = snprintf(path, PV_PATH_ROOM, "%s", folder);
    for (int i = 0; i <= ups && length < PV_PATH_ROOM; i++)
        length +=
            snprintf(path + length, (size_t)(PV_PATH_ROOM - length), "/%s", i < ups ? ".." : rest);
    return length < PV_PATH_ROOM && pv_disk_kind(path) == PV_ORDINARY_FILE;
}

void pv_path_after_move(const char *name, const char *before, const char *folder,
                        char path[PV_PATH_ROOM]) {
    size_t shared = 0; // the length of the folders that both lie in, with the last slash
    for (size_t i = 0; name[i] && (name[i] == before[i] || (name[i] == '/' && !before[i])); i++) {
        shared = name[i] == '/' ? i + 1 : shared;
        if (!before[i])
            break;
    }
    int ups = shared < strlen(before);
    for (size_t i = shared; i < strlen(before); i++)
        ups += before[i] == '/';
    if (strcmp(before, folder) != 0 && is_there(folder, ups, name + shared, path))
        return;
    if (pv_disk_kind(name) != PV_ORDINARY_FILE)
        for (const char *end = strchr(name, '/'); end; end = strchr(end + 1, '/'))
            if (is_there(folder, 0, end + 1, path))
                return;
    snprintf(path, PV_PATH_ROOM, "%s", name);
}
