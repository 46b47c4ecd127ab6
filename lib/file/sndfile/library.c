// Finds libsndfile's functions; see sound.h.
#include "file/sndfile/sound.h"

#include <string.h>

#ifdef PV_SNDFILE_LINKED
#define TAKE(name) sf_##name,

bool pv_sndfile_find(pv_sndfile *library, pv_file_error *error) {
    (void)error;
    *library = (pv_sndfile){PV_SNDFILE_CALLS(TAKE)};
    return true;
}
#else
#ifdef _WIN32
#include <windows.h>

static const char *const names[] = {"libsndfile-1.dll", "sndfile.dll"};
#define LOAD(name) ((void *)LoadLibraryA(name))
#define LOOK_UP(handle, name) GetProcAddress(handle, name)
typedef FARPROC address;
#else
#include <dlfcn.h>

static const char *const names[] = {"libsndfile.so.1", "libsndfile.1.dylib",
                                    "/opt/homebrew/lib/libsndfile.1.dylib",
                                    "/usr/local/lib/libsndfile.1.dylib"};
#define LOAD(name) dlopen(name, RTLD_NOW)
#define LOOK_UP(handle, name) dlsym(handle, name)
typedef void *address;
#endif

static bool take(void *function, address found) {
    memcpy(function, &found, sizeof found);
    return found != NULL;
}

#define TAKE(name) &&take(&library->name, LOOK_UP(handle, "sf_" #name))

// It stays loaded.
bool pv_sndfile_find(pv_sndfile *library, pv_file_error *error) {
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        void *handle = LOAD(names[i]);
        if (handle PV_SNDFILE_CALLS(TAKE))
            return true;
    }
    return pv_file_fail(error, "sound files need libsndfile, which is not installed");
}
#endif
