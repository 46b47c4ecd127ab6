# Where libsndfile comes from. SNDFILE is one of:
#   system   the system's shared library
#   own      it is built with its codecs, and linked in; packages have this
#   none     `open` and `save` say that they cannot; so it is if the system's header is missing

own.sndfile = $(BUILD)/sndfile
has.sndfile := $(shell $(CC) $(CPPFLAGS) -include sndfile.h -E -x c /dev/null >/dev/null 2>&1 && echo yes)
SNDFILE ?= $(if $(PLATFORM),own,$(if $(has.sndfile),system,none))

sndfile.unused = $(if $(filter none,$(SNDFILE)),lib/file/sndfile/%,lib/file/absent.c)

ifeq ($(SNDFILE),own)
  sndfile.first = $(own.sndfile)/built
  sndfile.flags = -DPV_OWN_SNDFILE -I$(own.sndfile)/include
  SNDFILE_LIBS ?= $(patsubst %,$(own.sndfile)/lib/lib%.a,sndfile FLAC vorbisenc vorbis opus ogg mpg123 mp3lame) \
      $(if $(filter Windows,$(system)),-lshlwapi)
else ifeq ($(SNDFILE),system)
  # On Linux its names are weak, which a linker takes for unneeded.
  SNDFILE_LIBS ?= $(if $(filter Linux,$(system)),-Wl$(comma)--no-as-needed) -lsndfile
else ifneq ($(SNDFILE),none)
  $(error SNDFILE is system, own or none)
else ifeq ($(origin SNDFILE)$(MAKELEVEL),file0)
  $(info pvtsm: libsndfile's header is missing, so [pvtsm~] will play no files from disk)
endif
