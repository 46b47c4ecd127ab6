#include "pd/paths.h"

#include <string.h>

const char *pv_check_file_name(int argc, const t_atom *argv) {
    const bool named = argc == 1 && argv->a_type == A_SYMBOL && *argv->a_w.w_symbol->s_name;
    return named ? NULL : "takes a file's name";
}

const char *pv_path_beside(t_canvas *canvas, const char *name, char path[MAXPDSTRING]) {
    canvas_makefilename(canvas, name, path, MAXPDSTRING);
    return strlen(path) < MAXPDSTRING - 1 ? NULL : "the path is too long";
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
