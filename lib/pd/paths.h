// File names, as a patch gives them.
#ifndef PV_PD_PATHS_H
#define PV_PD_PATHS_H

#include "file/disk.h"

#include <m_pd.h>

// These two return NULL, or the reason for refusing.
const char *pv_check_file_name(int argc, const t_atom *argv);
const char *pv_path_beside(t_canvas *canvas, const char *name, char path[MAXPDSTRING]);

// Beside the patch, and then along Pd's path, which touches the disk. False if there is none.
bool pv_path_find(t_canvas *canvas, const char *name, char path[PV_PATH_ROOM]);

#endif
