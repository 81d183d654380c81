#!/bin/sh
# Adds this folder's application to your menu, and makes it open .nkpc files. It needs no administrator.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
share=${XDG_DATA_HOME:-$HOME/.local/share}
mkdir -p "$share/applications" "$share/mime/packages" "$share/icons/hicolor/scalable/apps" "$HOME/.local/bin"
{
    grep -v '^Exec=' "$here/nkpc-workbench.desktop"
    printf 'Exec="%s/nkpc-gui" %%f\n' "$here"
} > "$share/applications/nkpc-workbench.desktop"
cp "$here/nkpc-workbench.xml" "$share/mime/packages/"
cp "$here/nkpc-workbench.svg" "$share/icons/hicolor/scalable/apps/"
ln -sf "$here/nkpc" "$here/nkpc-gui" "$HOME/.local/bin/"
if command -v update-mime-database > /dev/null; then update-mime-database "$share/mime"; fi
if command -v update-desktop-database > /dev/null; then update-desktop-database "$share/applications"; fi
echo "NKPC Workbench is in your menu. If you move this folder, run install.sh again."
