<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-nkpc-project">
    <comment>NKPC Workbench project</comment>
    <sub-class-of type="application/zip"/>
    <icon name="nkpc-workbench"/>
    <glob pattern="*.nkpc"/>
  </mime-type>
</mime-info>
