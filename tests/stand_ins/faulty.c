/* libngspice, but with FAULT set it dies or hangs at each command that starts with FAULT_AT,
 * after sparing the first FAULT_SPARES of them. */

#include <dlfcn.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static void *real(const char *name) { return dlsym(dlopen("libngspice.so.0", RTLD_NOW), name); }

int ngSpice_Init(void *a, void *b, void *c, void *d, void *e, void *f, void *g) {
    int (*init)(void *, void *, void *, void *, void *, void *, void *) = real("ngSpice_Init");
    return init(a, b, c, d, e, f, g);
}

int ngSpice_Circ(char **lines) { return ((int (*)(char **))real("ngSpice_Circ"))(lines); }

void *ngGet_Vec_Info(char *name) { return ((void *(*)(char *))real("ngGet_Vec_Info"))(name); }

int ngSpice_Command(char *command) {
    const char *fault = getenv("FAULT"), *at = getenv("FAULT_AT"), *spares = getenv("FAULT_SPARES");
    static int seen;
    if (fault && command && strncmp(command, at, strlen(at)) == 0 &&
        seen++ >= (spares ? atoi(spares) : 0)) {
        close(creat(getenv("FAULT_MARK"), 0600));
        while (strcmp(fault, "hang") == 0) pause();
        _exit(1);
    }
    return ((int (*)(char *))real("ngSpice_Command"))(command);
}
