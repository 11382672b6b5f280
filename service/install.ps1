<#
.SYNOPSIS
Installs or upgrades hapwatch as a Windows service.

.DESCRIPTION
Puts the copy of hapwatch that this script is in into a virtual environment, writes a first
configuration if there is none, and installs and starts the service. If the service is already
installed, it is stopped, upgraded and started, and keeps its account and configuration.

Needs Python 3.11 or later from python.org, installed for all users.

.PARAMETER Watch
The folder to watch, if there is no configuration yet. Name a share as \\server\share.

.PARAMETER Account
Who the service runs as: DOMAIN\name, .\name or NetworkService. A password is asked for.

.PARAMETER Config
The configuration file.

.PARAMETER Target
The folder of the virtual environment.

.PARAMETER Python
The python.exe to use. By default, the one that the py launcher picks.

.EXAMPLE
powershell -ExecutionPolicy Bypass -File service\install.ps1 -Watch \\server\projects -Account OFFICE\hapwatch
#>
#Requires -Version 5.1
#Requires -RunAsAdministrator
[CmdletBinding()]
param(
    [string]$Watch,
    [string]$Account = 'LocalSystem',
    [string]$Config = (Join-Path $env:ProgramData 'hapwatch\hapwatch.toml'),
    [string]$Target = (Join-Path $env:ProgramFiles 'hapwatch'),
    [string]$Python = 'py'
)

Set-StrictMode -Version Latest
$ErrorActionPreference = 'Stop'

function Stop-Install([string]$Message) {
    Write-Host $Message -ForegroundColor Red
    exit 2
}

# PowerShell carries on when a program fails.
function Assert-Success([string]$Message) {
    if ($LASTEXITCODE -ne 0) { Stop-Install $Message }
}

# PowerShell 5.1 garbles an argument that has a space and ends in a backslash.
function Get-FullPath([string]$Path) {
    $full = $ExecutionContext.SessionState.Path.GetUnresolvedProviderPathFromPSPath($Path)
    if ($full.Length -gt 3) { return $full.TrimEnd('\') }
    return $full
}

$Config = Get-FullPath $Config
$Target = Get-FullPath $Target
$source = Split-Path -Parent $PSScriptRoot
$venvPython = Join-Path $Target 'Scripts\python.exe'
$hapwatch = Join-Path $Target 'Scripts\hapwatch.exe'
$isUpgrade = $null -ne (Get-Service -Name hapwatch -ErrorAction SilentlyContinue)
$hasConfig = Test-Path -LiteralPath $Config

if ($isUpgrade) {
    $command = (Get-CimInstance Win32_Service -Filter "Name='hapwatch'").PathName
    if ($command.IndexOf($venvPython, [StringComparison]::OrdinalIgnoreCase) -lt 0) {
        Stop-Install "The service does not run from $Target. Name its folder with -Target. It runs: $command"
    }
    foreach ($name in 'Watch', 'Account', 'Config') {
        if ($PSBoundParameters.ContainsKey($name)) {
            Write-Warning "-$name is ignored, since the service is already installed."
        }
    }
    Stop-Service -Name hapwatch
}
elseif (-not $hasConfig -and -not $Watch) {
    Stop-Install "There is no $Config yet. Name the folder to watch with -Watch, or a file with -Config."
}
elseif ($hasConfig -and $Watch) {
    Write-Warning "-Watch is ignored, since $Config exists. Add the folder there."
}

if (-not (Test-Path -LiteralPath $venvPython)) {
    $needed = 'Install Python 3.11 or later from python.org for all users, or name it with -Python.'
    if (-not (Get-Command $Python -ErrorAction SilentlyContinue)) { Stop-Install $needed }
    & $Python -c 'import sys; sys.exit(sys.version_info < (3, 11))'
    Assert-Success $needed
    & $Python -m venv $Target
    Assert-Success "Python could not make a virtual environment in $Target."
}

& $venvPython -m pip install --upgrade "${source}[notify]"
Assert-Success 'pip could not install hapwatch, and the service is not running. Cure the cause above and run this again.'

if (-not $isUpgrade) {
    if (-not $hasConfig) {
        $folder = Get-FullPath $Watch
        & $hapwatch init $folder --config $Config
        Assert-Success 'No configuration was written.'
    }
    & $hapwatch service install --account $Account --config $Config
    Assert-Success 'The service was not installed. Cure the cause above and run this again.'
}

& $hapwatch service start
Assert-Success 'The service is installed, but did not start.'
& $hapwatch service status
Write-Host "Done. The command is $hapwatch"
