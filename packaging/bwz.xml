<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-bwz">
    <comment>bwz archive</comment>
    <generic-icon name="package-x-generic"/>
    <magic priority="60">
      <match type="string" offset="0" value="BWZ\x1a"/>
    </magic>
    <glob pattern="*.bwz"/>
  </mime-type>
  <mime-type type="application/x-bwz-compressed-tar">
    <comment>Tar archive (bwz-compressed)</comment>
    <generic-icon name="package-x-generic"/>
    <sub-class-of type="application/x-bwz"/>
    <glob pattern="*.tar.bwz"/>
    <glob pattern="*.tbwz"/>
  </mime-type>
</mime-info>
