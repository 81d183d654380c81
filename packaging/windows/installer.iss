; Inno Setup 6. packaging/build.py compiles this, and passes Version.

[Setup]
AppId=nkpc-workbench
AppName=NKPC Workbench
AppVersion={#Version}
DefaultDirName={autopf}\NKPC Workbench
DisableProgramGroupPage=yes
; Many users have no administrator's rights on their laptops.
PrivilegesRequired=lowest
PrivilegesRequiredOverridesAllowed=dialog
ArchitecturesAllowed=x64compatible
ArchitecturesInstallIn64BitMode=x64compatible
; Windows 10, version 1809, is the oldest that Qt supports.
MinVersion=10.0.17763
ChangesAssociations=yes
UninstallDisplayIcon={app}\nkpc-gui.exe
OutputDir=..\..\dist
SolidCompression=yes
WizardStyle=modern

[InstallDelete]
; Libraries of an earlier version must not mix with the new ones.
Type: filesandordirs; Name: "{app}\_internal"

[Files]
Source: "..\..\dist\nkpc-workbench\*"; DestDir: "{app}"; Flags: recursesubdirs ignoreversion

[Icons]
Name: "{autoprograms}\NKPC Workbench"; Filename: "{app}\nkpc-gui.exe"

[Registry]
Root: HKA; Subkey: "Software\Classes\.nkpc"; ValueType: string; ValueData: "NKPCWorkbench.Project"; Flags: uninsdeletevalue
Root: HKA; Subkey: "Software\Classes\NKPCWorkbench.Project"; ValueType: string; ValueData: "NKPC Workbench project"; Flags: uninsdeletekey
Root: HKA; Subkey: "Software\Classes\NKPCWorkbench.Project\DefaultIcon"; ValueType: string; ValueData: "{app}\nkpc-gui.exe,0"
Root: HKA; Subkey: "Software\Classes\NKPCWorkbench.Project\shell\open\command"; ValueType: string; ValueData: """{app}\nkpc-gui.exe"" ""%1"""

[Run]
Filename: "{app}\nkpc-gui.exe"; Description: "Open NKPC Workbench"; Flags: nowait postinstall skipifsilent
