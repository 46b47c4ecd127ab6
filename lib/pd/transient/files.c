// `read` and `write`: finding template files as Pd does.
#include "file/disk.h"
#include "onset/templates/text.h"
#include "pd/paths.h"
#include "pd/transient/object.h"

#include <stdlib.h>

// Each of the functions below returns NULL, or the reason it failed.

static const char *write_templates(pv_transient *x, const char *name) {
    char path[PV_PATH_ROOM], *text = malloc(pv_templates_text_room(&x->templates));
    if (!text)
        return "out of memory";
    const size_t size = pv_templates_format(&x->templates, text);
    const char *failure = pv_path_beside(x->canvas, name, path);
    if (!failure)
        failure = size > PV_LARGEST_TEMPLATE_FILE ? "the file would pass the limit of 1 MB"
                                                  : pv_disk_save(path, text, size);
    free(text);
    return failure;
}

static const char *read_templates(pv_transient *x, const char *name, pv_template_error *error) {
    char path[PV_PATH_ROOM];
    if (!pv_path_find(x->canvas, name, path))
        return "no such file beside the patch or on Pd's path";
    // One byte past the limit is enough to show that a file is too large.
    size_t size = PV_LARGEST_TEMPLATE_FILE + 1;
    char *bytes = malloc(size);
    const char *failure = bytes ? pv_disk_load(path, bytes, &size) : "out of memory";
    if (!failure && !pv_templates_parse(&x->templates, bytes, size, error))
        failure = error->text;
    free(bytes);
    return failure;
}

void pv_transient_read(pv_transient *x, t_symbol *selector, int argc, t_atom *argv) {
    pv_template_error error;
    const char *failure = pv_check_file_name(argc, argv);
    if (failure || (failure = read_templates(x, argv->a_w.w_symbol->s_name, &error)))
        pv_refuse(x, PV_TRANSIENT_NAME, selector->s_name, argc, argv, failure);
}

void pv_transient_write(pv_transient *x, t_symbol *selector, int argc, t_atom *argv) {
    const char *failure = pv_check_file_name(argc, argv);
    if (failure || (failure = write_templates(x, argv->a_w.w_symbol->s_name)))
        pv_refuse(x, PV_TRANSIENT_NAME, selector->s_name, argc, argv, failure);
}
