# make install is pd-lib-builder's, with the manual added. make package makes deken's archives.

.PHONY: install-manual package
install: install-manual
install-manual: all
	$(INSTALL_DIR) "$(installpath)"
	cp -R docs "$(installpath)"

meta = help/pvtsm-meta.pd
release = $(lib.name)[v$(shell sed -n 's/^.X text [0-9 ]* VERSION \([0-9.]*\).*/\1/p' $(meta))]
packages = $(BUILD)/package
staged = $(packages)/$(lib.name)
source.files = $(wildcard Makefile *~.c command lib help tests docs README.md LICENSE.txt .ci .clang-* \
    .flake8 .gitignore)

# Zips the staged folder as deken's archive for the platform $1, with its object list.
define pack
cd $(packages) && zip -qr '$(release)($1).dek' $(lib.name) -x '*.[od]' '*/__pycache__/*' '*_cache/*'
cp lib/make/objects.txt '$(packages)/$(release)($1).dek.txt'
rm -r $(staged)
@echo 'pvtsm: wrote $(packages)/$(release)($1).dek'
endef

package: $(classes.executables)
	rm -rf $(staged) '$(packages)/$(release)(Sources).dek' '$(packages)/$(release)($(platform)).dek'
	mkdir -p $(staged)
	cp -R $(classes.executables) $(datafiles) docs $(staged)
	cd $(staged) && $(STRIP) $(strip.flags) $(classes.executables)
	$(call pack,$(platform))
	mkdir -p $(staged)
	cp -R $(source.files) $(staged)
	$(call pack,Sources)
package: platform = $(system)-$(deken.cpu)-$(floatsize)
