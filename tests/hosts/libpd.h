// The calls of libpd that these hosts make. Debian's Pd comes without its header.
#ifndef PV_TEST_LIBPD_H
#define PV_TEST_LIBPD_H

int libpd_init(void);
void *libpd_new_instance(void);
void libpd_set_instance(void *instance);
void *libpd_openfile(const char *name, const char *folder);
void libpd_closefile(void *patch);
int libpd_init_audio(int inputs, int outputs, int rate);
int libpd_start_message(int length);
void libpd_add_float(float value);
int libpd_finish_message(const char *receiver, const char *selector);
int libpd_process_float(int blocks, const float *input, float *output);

#endif
