/* A linear store with the BMI of C, in hourly steps. Nothing resets its static memory. */
#include <stdio.h>
#include <string.h>

typedef struct Bmi {
    void *data;
    void *methods[41];
} Bmi;

enum { INITIALIZE, UPDATE, FINALIZE = 3, TYPE = 10, UNITS, ITEMSIZE, NBYTES, GET_VALUE = 20, SET_VALUE = 23 };

static double rate, held, rain, flow;

static int initialize(Bmi *self, const char *path) {
    FILE *file = fopen(path, "r");
    return !file || fscanf(file, "%lf", &rate) != 1 || fclose(file);
}
static int finalize(Bmi *self) { return 0; }
static int update(Bmi *self) {
    held += rain / 1000;
    flow = rate * held;
    held -= flow;
    return 0;
}
static int type(Bmi *self, const char *name, char *text) { strcpy(text, "double"); return 0; }
static int units(Bmi *self, const char *name, char *text) { strcpy(text, strcmp(name, "rain") ? "m" : "mm h-1"); return 0; }
static int size(Bmi *self, const char *name, int *count) { *count = sizeof(double); return 0; }
static int get_value(Bmi *self, const char *name, double *dest) { *dest = strcmp(name, "rain") ? flow : rain; return 0; }
static int set_value(Bmi *self, const char *name, double *src) { rain = *src; return 0; }

Bmi *register_bmi(Bmi *model) {
    *model = (Bmi){NULL, {[INITIALIZE] = initialize, [UPDATE] = update, [FINALIZE] = finalize, [TYPE] = type,
                          [UNITS] = units, [ITEMSIZE] = size, [NBYTES] = size, [GET_VALUE] = get_value,
                          [SET_VALUE] = set_value}};
    return model;
}
