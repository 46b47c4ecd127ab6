# make install is pd-lib-builder's, with the manual added. make package makes deken's archives.

.PHONY: install-manual package package-binaries
install: install-manual
install-manual: all
	$(INSTALL_DIR) "$(installpath)"
	cp -R docs "$(installpath)"

meta = help/pvtsm-meta.pd
release = $(lib.name)[v$(shell sed -n 's/^.X text [0-9 ]* VERSION \([0-9.]*\).*/\1/p' $(meta))]
packages = $(BUILD)/package
staged = $(packages)/$(lib.name)
source.files = $(wildcard Makefile *~.c command demo lib help tests docs README.md LICENSE.txt \
    NOTICES.txt .ci .clang-* .flake8 .github .gitignore)

# Zips the staged folder as deken's archive for the platforms $1, with its object list and checksum.
define pack
rm -f '$(packages)/$(release)$1.dek'
cd $(packages) && zip -qr '$(release)$1.dek' $(lib.name) -x '*.[od]' '*/__pycache__/*' '*_cache/*'
cp lib/make/objects.txt '$(packages)/$(release)$1.dek.txt'
{ sha256sum 2>/dev/null || shasum -a 256; } < '$(packages)/$(release)$1.dek' | cut -c 1-64 \
    > '$(packages)/$(release)$1.dek.sha256'
rm -r $(staged)
@echo 'pvtsm: wrote $(packages)/$(release)$1.dek'
endef

# An FFTW that the user has built, whose source only they have.
users.fftw = $(if $(fftw.first),,$(FFTW_DIR)$(filter-out file,$(firstword $(origin FFTW_LIBS))))

# Each platform is built in a folder of its own, and all their archives end up in one.
stage.build = $(BUILD)/$(or $(PLATFORM),native)
has.codecs = $(or $(SNDFILE_SOURCES),$(shell command -v apt-get))
stage.sndfile = $(if $(filter-out file,$(firstword $(origin SNDFILE))),$(SNDFILE),$(if $(has.codecs),own,none))
stage = $(MAKE) --no-print-directory BUILD=$(if $(PLATFORM)$(filter own,$(stage.sndfile)),$(stage.build),$(BUILD)) \
    SNDFILE=$(stage.sndfile) staged=$(staged) package-binaries
package: $(if $(PLATFORM),,$(archive)) # which `make install package` must not build twice at once
	rm -rf $(staged) && mkdir -p $(staged)
	+$(stage) floatsize=32
	+$(stage) floatsize=64
	cp -R $(datafiles) docs $(staged)
	$(if $(filter own,$(stage.sndfile)),cp -R $(stage.build)/sndfile/notices $(staged))
	$(call pack,($(system)-$(deken.cpu)-32)($(system)-$(deken.cpu)-64))
	mkdir -p $(staged)
	cp -R $(source.files) $(staged)
	sh lib/make/fftw_source.sh $(staged)/fftw $(call quoted,$(FFTW_SOURCE)) \
	    $(if $(users.fftw),unknown,debian)
	$(if $(filter own,$(stage.sndfile)),cp -R $(stage.build)/sndfile/sources $(staged)/sndfile)
	$(call pack,(Sources))
	@$(if $(filter none,$(stage.sndfile)),echo "pvtsm: warning: this package plays no files from" \
	    "disk; docs/building.md says what SNDFILE_SOURCES is" >&2)

package-binaries: binaries
	cp $(apart.binaries) $(staged)
	$(if $(strip.flags),cd $(staged) && $(STRIP) $(strip.flags) $(classes.executables))
