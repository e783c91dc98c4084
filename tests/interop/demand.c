/* A demand curve with the BMI of C. A fault of 1 crashes it, 2 hangs it and 3 returns a failure. */
#include <stdlib.h>
#include <string.h>

typedef struct Bmi {
    void *data;
    void *methods[41];
} Bmi;

enum { INITIALIZE, UPDATE, FINALIZE = 3, INPUT_COUNT = 5, OUTPUT_COUNT, INPUT_NAMES, OUTPUT_NAMES,
       TYPE = 10, UNITS, ITEMSIZE, NBYTES, GET_VALUE = 20, SET_VALUE = 23 };

static double quantity, price;
static int fault;

static void *place(const char *name) {
    return !strcmp(name, "quantity") ? (void *)&quantity : !strcmp(name, "price") ? (void *)&price : (void *)&fault;
}
static int bytes(const char *name) { return strcmp(name, "fault") ? sizeof(double) : sizeof(int); }

static int initialize(Bmi *self, const char *file) { quantity = price = fault = 0; return 0; }
static int finalize(Bmi *self) { return 0; }
static int update(Bmi *self) {
    if (fault == 1) *(volatile int *)NULL = 1;
    for (volatile int hangs = fault == 2; hangs;) {}
    price = 500 - 0.01 * quantity;
    return fault == 3;
}
static int input_count(Bmi *self, int *count) { *count = 2; return 0; }
static int output_count(Bmi *self, int *count) { *count = 1; return 0; }
static int input_names(Bmi *self, char **names) { strcpy(names[0], "quantity"); strcpy(names[1], "fault"); return 0; }
static int output_names(Bmi *self, char **names) { strcpy(names[0], "price"); return 0; }
static int type(Bmi *self, const char *name, char *text) { strcpy(text, strcmp(name, "fault") ? "double" : "int"); return 0; }
static int units(Bmi *self, const char *name, char *text) {
    strcpy(text, !strcmp(name, "quantity") ? "kg" : !strcmp(name, "price") ? "EUR/t" : "1");
    return 0;
}
static int size(Bmi *self, const char *name, int *count) { *count = bytes(name); return 0; }
static int get_value(Bmi *self, const char *name, void *dest) { memcpy(dest, place(name), bytes(name)); return 0; }
static int set_value(Bmi *self, const char *name, void *src) { memcpy(place(name), src, bytes(name)); return 0; }

Bmi *register_demand(Bmi *model) {
    *model = (Bmi){NULL, {[INITIALIZE] = initialize, [UPDATE] = update, [FINALIZE] = finalize,
                          [INPUT_COUNT] = input_count, [OUTPUT_COUNT] = output_count, [INPUT_NAMES] = input_names,
                          [OUTPUT_NAMES] = output_names, [TYPE] = type, [UNITS] = units, [ITEMSIZE] = size,
                          [NBYTES] = size, [GET_VALUE] = get_value, [SET_VALUE] = set_value}};
    return model;
}
