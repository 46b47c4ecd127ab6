// File names, as a patch gives them.
#ifndef PV_PD_PATHS_H
#define PV_PD_PATHS_H

#include "file/disk.h"

#include <m_pd.h>

// These three return NULL, or the reason for refusing.
const char *pv_check_file_name(int argc, const t_atom *argv);
const char *pv_path_beside(t_canvas *canvas, const char *name, char path[MAXPDSTRING]);
const char *pv_path_in(const char *folder, const char *name, char path[MAXPDSTRING]);

// Beside the patch, and then along Pd's path, which touches the disk. False if there is none.
bool pv_path_find(t_canvas *canvas, const char *name, char path[PV_PATH_ROOM]);

// Where a file is now, that was at `name` when the patch was in the folder `before`. It tries the
// same way from the patch, then the old place, and then ever shorter ends of the name beside the
// patch. That touches the disk. If there is none, `path` is the old place.
void pv_path_after_move(const char *name, const char *before, const char *folder,
                        char path[PV_PATH_ROOM]);

#endif
