// Compiles HLSL files with Microsoft's FXC or DXC, under the options that wgpu gives them on DX12.
// Usage: hlsl.exe fxc|dxc ENTRY... compiles ENTRY.fxc.hlsl or ENTRY.dxc.hlsl.
#define COBJMACROS
#include <d3dcompiler.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

enum { MOST_BYTES = 1 << 20, MOST_NAME = 256 };

// The parts of DXC's interface that are used here. MinGW has no header for it.
typedef struct {
    const void *text;
    SIZE_T size;
    UINT encoding;
} DxcBuffer;

typedef struct DxcResult {
    const struct {
        const void *unknown[3];
        HRESULT (*get_status)(struct DxcResult *, HRESULT *);
        const void *get_result;
        HRESULT (*get_errors)(struct DxcResult *, ID3DBlob **);
    } *methods;
} DxcResult;

typedef struct DxcCompiler {
    const struct {
        const void *unknown[3];
        HRESULT (*compile)(struct DxcCompiler *, const DxcBuffer *, LPCWSTR *, UINT, void *, REFIID, DxcResult **);
    } *methods;
} DxcCompiler;

typedef HRESULT (*DxcCreateInstance)(REFCLSID, REFIID, DxcCompiler **);
typedef void (*Function)(void);

static const GUID DXC_CLASS = {0x73e22d93, 0xe6ce, 0x47f3, {0xb5, 0xbf, 0xf0, 0x66, 0x4f, 0x39, 0xc1, 0xb0}};
static const GUID DXC_COMPILER = {0x228b4687, 0x5a6a, 0x4730, {0x90, 0x0c, 0x97, 0x02, 0xb2, 0x20, 0x3f, 0x54}};
static const GUID DXC_RESULT = {0x58346cda, 0xdde7, 0x4497, {0x94, 0x61, 0x6f, 0x87, 0xaf, 0x5e, 0x06, 0x59}};

static Function find(const char *library, const char *name) {
    HMODULE module = LoadLibraryA(library);
    return module ? (Function)GetProcAddress(module, name) : NULL;
}

static bool verdict(HRESULT status, ID3DBlob *errors) {
    if (FAILED(status) && errors) {
        printf("%.*s\n", (int)ID3D10Blob_GetBufferSize(errors), (const char *)ID3D10Blob_GetBufferPointer(errors));
    }
    return SUCCEEDED(status);
}

static bool by_fxc(const char *entry, const DxcBuffer *source) {
    pD3DCompile compile = (pD3DCompile)find("d3dcompiler_47.dll", "D3DCompile");
    if (!compile) {
        return false;
    }
    ID3DBlob *code = NULL, *errors = NULL;
    HRESULT status = compile(source->text, source->size, entry, NULL, NULL, entry, "cs_5_1",
                             D3DCOMPILE_ENABLE_STRICTNESS, 0, &code, &errors);
    return verdict(status, errors);
}

static bool by_dxc(const char *entry, const DxcBuffer *source) {
    DxcCreateInstance create = (DxcCreateInstance)find("dxcompiler.dll", "DxcCreateInstance");
    WCHAR name[MOST_NAME];
    MultiByteToWideChar(CP_UTF8, 0, entry, -1, name, MOST_NAME);
    LPCWSTR flags[] = {L"-E", name, L"-T", L"cs_6_0", L"-HV", L"2018", L"-no-warnings", L"-Ges"};
    DxcCompiler *compiler = NULL;
    DxcResult *result = NULL;
    if (!create || FAILED(create(&DXC_CLASS, &DXC_COMPILER, &compiler)) ||
        FAILED(compiler->methods->compile(compiler, source, flags, ARRAYSIZE(flags), NULL, &DXC_RESULT, &result))) {
        return false;
    }
    HRESULT status = E_FAIL;
    ID3DBlob *errors = NULL;
    result->methods->get_status(result, &status);
    result->methods->get_errors(result, &errors);
    return verdict(status, errors);
}

static bool compiles(const char *compiler, const char *entry) {
    static char text[MOST_BYTES];
    char path[MOST_NAME];
    snprintf(path, sizeof path, "%s.%s.hlsl", entry, compiler);
    FILE *file = fopen(path, "rb");
    if (!file) {
        return false;
    }
    const DxcBuffer source = {.text = text, .size = fread(text, 1, sizeof text, file), .encoding = CP_UTF8};
    fclose(file);
    return strcmp(compiler, "fxc") == 0 ? by_fxc(entry, &source) : by_dxc(entry, &source);
}

int main(int argc, char **argv) {
    int failures = argc < 3;
    for (int argument = 2; argument < argc; argument++) {
        const DWORD start = GetTickCount();
        const bool passed = compiles(argv[1], argv[argument]);
        printf("%s %-16s %s in %lu ms\n", argv[1], argv[argument], passed ? "compiles" : "FAILS", GetTickCount() - start);
        failures += !passed;
    }
    return failures > 0;
}
